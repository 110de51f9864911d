import { Injectable } from '@nestjs/common';
import { idLists } from '../../../sql/id-lists.js';
import { indexHint } from '../../../sql/index-hint.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { noteOf, type FeatureNotes } from '../../core/login/notes.js';
import type { Login } from '../../core/login/proof.js';
import { randomToken, SessionRequest, Sessions, sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import type { Claims } from './presets.js';
import type { Provider } from './provider-settings.js';
import { PROVIDER_LOGINS } from './tables.js';
import { Steps } from '../../core/steps.js';

const DAY = 86_400_000;
/** For an app whose sessions have no absolute timeout. */
const LONGEST = 400 * DAY;

type Row = Record<'id' | 'account_id' | 'subject_hash', string> & { sid_hash: string | null; issued_at: BigIntColumn };

const COLUMNS = 'id, account_id, subject_hash, sid_hash, issued_at';

function hashesOf(provider: Provider, claims: Claims): { subject: string | null; sid: string | null } {
  const hash = (value: string): string => sha256(JSON.stringify([provider.name, value]));
  return {
    subject: typeof claims.sub === 'string' ? hash(provider.subjectOf(claims)) : null,
    sid: typeof claims.sid === 'string' ? hash(claims.sid) : null,
  };
}

/** Which sessions came from which login at a provider, so that they can end with it. */
@Injectable()
export class ProviderSessions implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly sessions: Sessions,
    private readonly texts: Texts,
  ) {}

  /** Gives the notes for the session. */
  async begin(account: StoredAccount, provider: Provider, claims: Claims): Promise<FeatureNotes> {
    const id = randomToken(22);
    const { subject, sid } = hashesOf(provider, claims);
    const row = {
      id,
      account_id: account.id,
      provider: provider.name,
      subject_hash: subject,
      sid_hash: sid,
      issued_at: Math.floor(Number(claims.iat ?? 0)) * 1000,
      ended: 0,
      expires_at: this.expiry(),
    };
    await this.steps.on(account.id, (_, tx) => tx.insert(PROVIDER_LOGINS, row));
    return { providerLogin: id };
  }

  /** A login that waits for its second factor has no session of the user's to end, so it is stopped here. */
  async startingLogin(_request: SessionRequest, _account: StoredAccount, { notes }: Login): Promise<undefined> {
    const id = notes?.providerLogin;
    if (id === undefined) return;
    if (await this.db.update(PROVIDER_LOGINS, { expires_at: this.expiry() }, { id, ended: 0 })) return;
    const ended = await this.db.find(PROVIDER_LOGINS, 'id', { id, ended: 1 });
    if (ended.length > 0) throw this.texts.refuse('LOGIN_REQUIRED');
  }

  /** Acts on a logout token. Logins after it are spared, so the same token can do nothing a second time. */
  async logOut(provider: Provider, claims: Claims): Promise<void> {
    const { subject, sid } = hashesOf(provider, claims);
    const rows = await (subject
      ? this.find('subject', 'subject_hash = ?', [subject])
      : this.find('sid', 'sid_hash = ?', [sid]));
    const isMeant = (row: Row): boolean => !sid || !row.sid_hash || row.sid_hash === sid;
    await this.end(rows.filter((row) => isMeant(row) && Number(row.issued_at) <= Number(claims.iat) * 1000));
  }

  /** Ends what a provider has opened of an account, apart from the current session. */
  async endOthers({ id }: StoredAccount, { name }: Provider): Promise<void> {
    const own = noteOf(SessionRequest.require().meta, 'providerLogin');
    const rows = await this.find('account', 'account_id = ? AND provider = ?', [id, name]);
    await this.end(rows.filter((row) => row.id !== own));
  }

  private async find(index: string, condition: string, values: (string | null)[]): Promise<Row[]> {
    const hint = indexHint(await this.db.ready(), `${PROVIDER_LOGINS.name}_${index}`);
    return this.db.select(PROVIDER_LOGINS, COLUMNS, `${hint}WHERE ${condition}`, values);
  }

  private async end(rows: Row[]): Promise<void> {
    const ids = new Set(rows.map(({ id }) => id));
    for (const [isListed, list] of idLists(await this.db.ready(), ids))
      await this.db.change(PROVIDER_LOGINS, (table) => `UPDATE ${table} SET ended = 1 WHERE ${isListed}`, list);
    for (const accountId of new Set(rows.map((row) => row.account_id))) {
      await this.sessions.revokeWhere(accountId, (session) => ids.has(noteOf(session, 'providerLogin') ?? ''));
    }
  }

  private expiry(): number {
    const { clock, settings } = this.sessions;
    return Math.floor(clock.now() + Math.min(settings.absoluteTimeout || LONGEST, LONGEST)) + DAY;
  }
}
