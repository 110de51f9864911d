import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import type { AccountMail } from '../../core/mail/account-mailer.js';
import { Clock } from '../../core/session-port.js';
import type { MailKind } from '../../core/texts/texts.js';
import { Secrets } from '../two-factor/secrets.js';
import { MAIL_QUEUE } from './tables.js';

/** What a row holds encrypted. */
interface Content {
  readonly mail: AccountMail;
  readonly token: string | undefined;
  /** The id of the link without which the mail is of no use. */
  readonly linkId: string | undefined;
}

/** One try at a mail. No other instance takes the mail meanwhile. */
export interface Claim {
  readonly id: string;
  readonly kind: MailKind;
  readonly tries: number;
  readonly sendUntil: number;
  /** Why the last try failed. */
  readonly reason: string | null;
  /** Is missing if this instance lacks its key. */
  readonly content: Content | undefined;
}

export interface FailedMail {
  kind: string;
  /** `null` if its key is not among `secrets`. */
  to: string | null;
  failedAt: Date;
  /** A reply code or an error code. The relay's words could quote the mail. */
  reason: string | null;
  /** `null` once it has been given up. */
  nextTryAt: Date | null;
}

type Row = Record<'id' | 'sealed', string> &
  Record<'tries' | 'send_until' | 'failed_at', BigIntColumn> & {
    kind: MailKind;
    due_at: BigIntColumn | null;
    reason: string | null;
  };

/** For how long a claim outlives an instance that has died. */
export const LEASE = 60_000;
export const MAX_LISTED = 100;

/** A claim counts a try, so `tries` also tells whose the row is. */
@Injectable()
export class QueueRows {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
    private readonly clock: Clock,
  ) {}

  now(): number {
    return Math.floor(this.clock.now());
  }

  async add(id: string, content: Content, sendUntil: number, sql: Statements): Promise<void> {
    const { kind } = content.mail;
    const sealed = this.seal(id, content);
    await sql.insert(MAIL_QUEUE, { id, kind, sealed, tries: 0, due_at: this.now(), send_until: sendUntil });
  }

  /** Takes the mail with this id, or else the one that has been due longest. */
  async claim(only?: string): Promise<Claim | undefined> {
    const rest = `WHERE due_at <= ? ${only ? 'AND id = ?' : 'ORDER BY due_at LIMIT 1'}`;
    for (;;) {
      const values = [this.now(), ...(only ? [only] : [])];
      const [row] = await this.db.select<Row>(
        MAIL_QUEUE,
        'id, kind, sealed, tries, due_at, send_until, reason',
        rest,
        values,
      );
      if (!row) return undefined;
      const { id, kind, reason } = row;
      const seen = { id, tries: Number(row.tries), due_at: Number(row.due_at) };
      const tries = seen.tries + 1;
      if (await this.db.update(MAIL_QUEUE, { tries, due_at: this.now() + LEASE }, seen))
        return { id, kind, tries, reason, sendUntil: Number(row.send_until), content: this.open(row) };
    }
  }

  async renew({ id, tries }: Claim): Promise<void> {
    await this.db.update(MAIL_QUEUE, { due_at: this.now() + LEASE }, { id, tries });
  }

  async remove({ id }: Claim): Promise<void> {
    await this.db.delete(MAIL_QUEUE, { id });
  }

  async postpone({ id, tries }: Claim, reason: string | null, dueAt: number): Promise<void> {
    await this.db.update(MAIL_QUEUE, { due_at: dueAt, failed_at: this.now(), reason }, { id, tries });
  }

  /** Keeps only the recipient, and without a `reason` that of the last try. Gives whether the mail was still ours. */
  giveUp({ id, tries, content }: Claim, reason: string | null): Promise<boolean> {
    const sealed = content ? this.seal(id, { mail: { to: content.mail.to } }) : '';
    const set = { sealed, due_at: null, failed_at: this.now(), ...(reason && { reason }) };
    return this.db.update(MAIL_QUEUE, set, { id, tries });
  }

  async failed(): Promise<FailedMail[]> {
    const rest = `WHERE failed_at > 0 ORDER BY failed_at DESC LIMIT ${MAX_LISTED}`;
    const rows = await this.db.select<Row>(MAIL_QUEUE, 'id, kind, sealed, due_at, failed_at, reason', rest, []);
    return rows.map((row) => ({
      kind: row.kind,
      to: this.open(row)?.mail.to ?? null,
      failedAt: new Date(Number(row.failed_at)),
      reason: row.reason,
      nextTryAt: row.due_at === null ? null : new Date(Number(row.due_at)),
    }));
  }

  private seal(id: string, content: object): string {
    return this.secrets.seal(`mail ${id}`, JSON.stringify(content));
  }

  private open({ id, sealed }: Row): Content | undefined {
    const text = this.secrets.open(`mail ${id}`, sealed);
    return text === undefined ? undefined : (JSON.parse(text) as Content);
  }
}
