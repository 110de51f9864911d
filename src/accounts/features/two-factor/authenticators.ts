import { Inject, Injectable, Logger } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import type { Addition, Factor, FeatureHooks } from '../../core/feature-hooks.js';
import { FactorChanges } from '../../core/login/factor-changes.js';
import { noteOf } from '../../core/login/notes.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { RecoveryCodes } from './recovery-codes.js';
import { Secrets } from './secrets.js';
import { AUTHENTICATORS } from './tables.js';
import { newTotp, stepOf } from './totp.js';
import { Login } from '../../core/login/proof.js';

export const TOTP = 'totp';
const BATCH = 200;

/** What an authenticator app is given. */
export interface TotpSetup {
  /** The key to type, in base32. */
  secret: string;
  /** The `otpauth://` URI for a QR code. */
  uri: string;
}

type Row = Record<'id' | 'secret', string>;

const rowPlace = (accountId: string): string => `totp ${accountId}`;
/** With the stamp, so that a set-up is void once it has been finished. */
const SHOWN_FOR = 1_800_000;

const setupPlace = ({ id, stamp }: StoredAccount): string => `totp setup ${id} ${stamp}`;

/** Authenticator apps. A new secret waits in its session until a code has shown that the app has it. */
@Injectable()
export class Authenticators implements FeatureHooks {
  private readonly logger = new Logger('Latchkey');

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
    private readonly changes: FactorChanges,
    private readonly recoveryCodes: RecoveryCodes,
    private readonly throttle: Throttle,
    private readonly outbox: Outbox,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async factorsOf({ id }: StoredAccount, sql: Statements): Promise<Factor[]> {
    const rows = await sql.find<Row>(AUTHENTICATORS, 'id, secret', { id });
    return rows.map((row) => ({
      name: TOTP,
      field: 'code',
      fits: (code) => code.length <= 8,
      check: (code) => this.check(row, code),
    }));
  }

  async isFactorGone(account: StoredAccount, { secondFactor }: Login): Promise<boolean> {
    return secondFactor === TOTP && (await this.factorsOf(account, this.db)).length === 0;
  }

  async additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    const [row] = await this.db.find<{ created_at: BigIntColumn }>(AUTHENTICATORS, 'created_at', { id });
    const label = this.texts.say('review.totp');
    return row ? [{ kind: TOTP, label, addedAt: new Date(Number(row.created_at)), route: 'security' }] : [];
  }

  /** Gives the same secret again for as long as it is shown. */
  async beginSetup(): Promise<TotpSetup> {
    const { account } = await this.changes.confirmedOwner();
    const begun = await this.currentSetup(account);
    if (begun) return begun;
    const setup = await newTotp(this.settings.siteName, account.username);
    const totpSetup = this.secrets.seal(setupPlace(account), setup.secret);
    SessionRequest.require().addNotes({ totpSetup, totpSetupAt: String(Math.floor(this.clock.now())) });
    return setup;
  }

  /** The set-up that this session has begun lately. Whoever used the browser earlier may have begun one to learn its secret. */
  async currentSetup(account: StoredAccount): Promise<TotpSetup | undefined> {
    const begunAt = noteOf(SessionRequest.require().useMeta(), 'totpSetupAt');
    return begunAt && this.clock.now() - Number(begunAt) > SHOWN_FOR ? undefined : this.storedSetup(account);
  }

  private async storedSetup(account: StoredAccount): Promise<TotpSetup | undefined> {
    const sealed = noteOf(SessionRequest.require().useMeta(), 'totpSetup');
    const secret = sealed && this.secrets.open(setupPlace(account), sealed);
    return secret ? newTotp(this.settings.siteName, account.username, secret) : undefined;
  }

  /** Replaces an earlier app, and gives new recovery codes. */
  async finishSetup(code: string): Promise<string[]> {
    const owner = await this.changes.confirmedOwner();
    const { account } = owner;
    const { id } = account;
    const setup = await this.storedSetup(account);
    if (!setup) throw this.texts.refuse('TOTP_SETUP_NOT_STARTED');
    const now = Math.floor(this.clock.now());
    const step = await stepOf(code, setup.secret, now);
    const isRight = await this.throttle.guessCode(id, () => Promise.resolve(step !== undefined));
    if (!isRight || step === undefined) throw this.texts.refuse('INVALID_CODE');
    const secret = this.secrets.seal(rowPlace(id), setup.secret);
    return this.changes.add(owner, { name: TOTP, endsOtherSessions: true }, async (current, tx) => {
      const row = { secret, last_step: step, created_at: now };
      // Looked up first, as on MySQL a write that finds no row locks the gap that other accounts insert into.
      const hasOne = (await this.factorsOf(account, tx)).length > 0;
      if (hasOne) await tx.update(AUTHENTICATORS, row, { id });
      else await tx.insert(AUTHENTICATORS, { id, account_id: id, ...row });
      this.events.announce('totpAdded', current, tx);
      this.outbox.sendAfter(tx, 'totpAdded', current);
      return this.recoveryCodes.store(id, tx);
    });
  }

  async remove(): Promise<void> {
    const account = await this.changes.confirmedMember();
    await this.changes.remove(account, { name: TOTP }, async (current, tx) => {
      if (!(await tx.delete(AUTHENTICATORS, { id: account.id }))) throw this.texts.refuse('NO_SECOND_FACTOR');
      this.events.announce('totpRemoved', current, tx);
      this.outbox.sendAfter(tx, 'totpRemoved', current);
    });
  }

  async rotateSecrets(): Promise<{ rotated: number; unreadable: number }> {
    const counts = { rotated: 0, unreadable: 0 };
    const rest = `WHERE id > ? AND secret NOT LIKE ? ORDER BY id LIMIT ${BATCH}`;
    const current = `${this.secrets.writingKey().prefix}%`;
    for (let after: string | undefined = ''; after !== undefined;) {
      const rows: Row[] = await this.db.select(AUTHENTICATORS, 'id, secret', rest, [after, current]);
      for (const row of rows) {
        const secret = this.secrets.open(rowPlace(row.id), row.secret);
        if (secret === undefined) counts.unreadable++;
        else if (await this.sealAgain(row, secret)) counts.rotated++;
      }
      after = rows[BATCH - 1]?.id;
    }
    return counts;
  }

  private async check(row: Row, code: string): Promise<void> {
    const { id } = row;
    const secret = this.secrets.open(rowPlace(id), row.secret);
    if (secret === undefined) {
      this.logger.error(
        `No key in "secrets" opens the authenticator app of account ${id}. Put the key back that it was set up with.`,
      );
      throw this.texts.refuse('TOTP_UNAVAILABLE');
    }
    const spend = async (): Promise<boolean> => {
      const step = await stepOf(code, secret, this.clock.now());
      // Of parallel requests with one code, one moves the step forward.
      const advance = (table: string): string => `UPDATE ${table} SET last_step = ? WHERE id = ? AND last_step < ?`;
      return step !== undefined && (await this.db.change(AUTHENTICATORS, advance, [step, id, step])) > 0;
    };
    if (!(await this.throttle.guessCode(id, spend))) throw this.texts.refuse('INVALID_CODE');
    if (!row.secret.startsWith(this.secrets.writingKey().prefix)) await this.sealAgain(row, secret);
  }

  private sealAgain({ id, secret: sealed }: Row, secret: string): Promise<boolean> {
    return this.db.update(AUTHENTICATORS, { secret: this.secrets.seal(rowPlace(id), secret) }, { id, secret: sealed });
  }
}
