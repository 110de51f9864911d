import { Inject, Injectable, Logger } from '@nestjs/common';
import { hasCode, messageOf } from '../../../errors.js';
import { isHookTimeout } from '../../../options/hook-deadlines.js';
import { placeholders } from '../../../sql/sql-database.js';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import type { NewRow } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks, OldAccount } from '../../core/feature-hooks.js';
import { canonicalEmail } from '../../core/input/canonical-email.js';
import { emailKey, loginKey, usernameKey } from '../../core/input/names.js';
import { newLinkToken } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { NewAccounts } from '../admin/new-account.js';
import type { OldUser } from './app-hooks.js';
import { MOVED_USERS, OLD_USER_LINKS } from './tables.js';

type Names = Pick<OldUser, 'id' | 'username' | 'email'>;

/** Undoes a move that another request has made first. */
class AlreadyMoved extends Error {}

const mark = (kind: 'id' | 'login', key: string | number): string => sha256(`${kind} ${key}`);

const loginKeysOf = ({ username, email }: Names): string[] =>
  username ? [emailKey(email), usernameKey(username)] : [emailKey(email)];

const marksOf = (user: Names): string[] => [
  ...(user.id === undefined ? [] : [mark('id', user.id)]),
  ...loginKeysOf(user).map((key) => mark('login', key)),
];

/** The marks that say that this user has had an account. Others may have had the name, so an id counts in its place. */
const ownMarksOf = (user: Names): string[] => marksOf(user.id === undefined ? user : { ...user, username: undefined });

/** Ties a link to one user and their password, as the old system may still change both. */
const fingerprint = (token: string, { id, username, passwordHash }: OldUser): string =>
  sha256(JSON.stringify([token, id, username, passwordHash]));

/** The users whom `hooks.findOldUser` knows. Each gets an account once, when they have been proven. */
@Injectable()
export class OldUsers implements FeatureHooks {
  private readonly logger = new Logger('Latchkey');

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly creation: AccountCreation,
    private readonly newAccounts: NewAccounts,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
    private readonly clock: Clock,
  ) {}

  async findOldUser(login: string): Promise<OldAccount | undefined> {
    const user = await this.find(login);
    return user && this.toOldAccount(user);
  }

  async findOldUserByLink(token: string): Promise<OldAccount | undefined> {
    type Row = { email: string; fingerprint: string; expires_at: BigIntColumn };
    const [link] = await this.db.find<Row>(OLD_USER_LINKS, 'email, fingerprint, expires_at', { id: sha256(token) });
    if (!link || Number(link.expires_at) <= this.clock.now()) return undefined;
    // The link needs no spending, as a user who has moved in is never found again.
    const user = await this.find(link.email);
    const isGood = user && user.status !== 'suspended' && fingerprint(token, user) === link.fingerprint;
    return isGood ? this.toOldAccount(user) : undefined;
  }

  async isReserved(login: string): Promise<boolean> {
    return (await this.find(login)) !== undefined;
  }

  async releasingNames(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const id of marksOf(account)) await tx.insert(MOVED_USERS, { id });
  }

  /** Makes the same query whether or not the app knows the name. */
  private async find(login: string): Promise<OldUser | undefined> {
    // The old table may hold the address as it was typed. Both are always asked for, so the time tells nothing.
    const answers = await Promise.all([...new Set([canonicalEmail(login), login])].map((name) => this.ask(name)));
    // The old table may match more loosely, and each further spelling would have limits of its own.
    const user = answers.findLast((given) => given && loginKeysOf(given).includes(loginKey(login)));
    const marks = ownMarksOf(user ?? { email: login });
    const moved = await this.db.select(MOVED_USERS, 'id', `WHERE id IN (${placeholders(marks.length)})`, marks);
    return moved.length === 0 ? user : undefined;
  }

  /** Takes only the fields of `OldUser`, as the app may give a whole row, with a `password` in it. */
  private async ask(login: string): Promise<OldUser | undefined> {
    // PostgreSQL refuses a NUL, which no name has.
    if (login.includes('\0')) return undefined;
    const user = await Promise.resolve(login)
      .then((name) => this.settings.hooks.findOldUser?.(name))
      .catch((cause: unknown) => {
        if (!isHookTimeout(cause)) this.logger.error(`"hooks.findOldUser" failed: ${JSON.stringify(messageOf(cause))}`);
        throw this.texts.refuse('OLD_USERS_UNAVAILABLE', { cause });
      });
    if (!user) return undefined;
    const { id, username, email, passwordHash, roles, status, emailVerified, createdAt, profile } = user;
    if (typeof email !== 'string') {
      this.logger.error('"hooks.findOldUser" must give one user with an "email", or nothing.');
      return undefined;
    }
    return {
      id: id ?? undefined,
      email: email.trim(),
      roles,
      status,
      emailVerified,
      createdAt,
      profile,
      username: this.settings.username && typeof username === 'string' ? username : undefined,
      passwordHash: typeof passwordHash === 'string' ? passwordHash.trim() : null,
    };
  }

  private toOldAccount(user: OldUser): OldAccount {
    return {
      username: user.username ?? user.email,
      email: user.email,
      passwordHash: user.passwordHash ?? null,
      mailResetLink: (lifetime) => this.mailResetLink(user, lifetime),
      moveIn: (proven) => this.moveIn(user, proven),
    };
  }

  private async mailResetLink(user: OldUser, lifetime: number): Promise<void> {
    const row = await this.rowOf(user);
    if (!row || row.status === 'suspended') return;
    const { id = '(not yet moved in)', email, username = email } = row;
    const token = newLinkToken();
    const expiry = Math.floor(this.clock.now()) + lifetime;
    const link = { id: sha256(token), email: user.email, fingerprint: fingerprint(token, user), expires_at: expiry };
    await this.db.insert(OLD_USER_LINKS, link);
    this.outbox.send('reset', { id, username, email }, { token, lifetime });
  }

  private async moveIn(user: OldUser, proven: Partial<NewRow>): Promise<StoredAccount | undefined> {
    const row = await this.rowOf(user);
    if (!row) return undefined;
    const alongside = async (account: StoredAccount, tx: Transaction): Promise<void> => {
      for (const id of marksOf(user)) {
        if (!(await tx.insert(MOVED_USERS, { id })) && ownMarksOf(user).includes(id)) throw new AlreadyMoved();
      }
      this.events.announce('created', account, tx);
    };
    try {
      const inserted = await this.creation.insert({ ...row, ...proven }, { claim: () => 'replace', alongside });
      if (typeof inserted !== 'string') return inserted;
      // A parallel request of the same user is no conflict.
      if (await this.find(user.email)) this.logRefusal(user, `Another account has its ${inserted}.`);
    } catch (error) {
      if (!(error instanceof AlreadyMoved)) throw error;
    }
    return undefined;
  }

  /** The old hash is left out, as the account starts with a new one. */
  private rowOf(user: OldUser): Promise<NewRow | undefined> {
    return this.newAccounts.read({ ...user, passwordHash: undefined }).catch((error: unknown) => {
      if (!hasCode(error, 'INVALID_INPUT')) throw error;
      this.logRefusal(user, error.message);
      return undefined;
    });
  }

  private logRefusal({ id, username, email }: OldUser, reason: string): void {
    this.logger.warn(`The old user ${JSON.stringify(String(id ?? username ?? email))} cannot move in. ${reason}`);
  }
}
