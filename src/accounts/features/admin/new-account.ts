import { Inject, Injectable, Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { isRecord } from '../../../options/checks.js';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { TAKEN, type NewRow } from '../../core/account/account-table.js';
import { toPublic, type Account } from '../../core/account/account.js';
import { Transaction } from '../../core/database/transaction.js';
import { checkbox, choice, Invalid, optional, readFields, roles, trimmed } from '../../core/input/fields.js';
import { accountId, email, username } from '../../core/input/names.js';
import { Clock } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { PasswordHasher } from '../password/password-hasher.js';
import { PasswordPolicy } from '../password/password-policy.js';
import { Profiles } from '../profile/profiles.js';
import { parseTime } from './parse-time.js';
import { transactionOf } from '../../core/database/app-transactions.js';

const FIRST_STATUSES = ['active', 'pending', 'suspended'] as const;
const MAX_WARNINGS = 100;

function pastTime(value: unknown, now: number): Date {
  const time = parseTime(value);
  // A day's leeway is for a local time that was written without its zone.
  if (time >= 0 && time <= now + 86_400_000) return new Date(time);
  throw new Invalid('invalid.createdAt');
}

/** Accounts that the app's code or an import makes. No mail is sent. */
@Injectable()
export class NewAccounts {
  private readonly logger = new Logger('Latchkey');
  private readonly ignoredFields = new Set<string>();
  /** Made once, for the rows of an import. */
  private usualShape?: ReturnType<NewAccounts['shape']>;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly creation: AccountCreation,
    private readonly profiles: Profiles,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async create(input: unknown, manager?: EntityManager): Promise<Account> {
    const outer = transactionOf(manager);
    const alongside = (account: Account, tx: Transaction): Account => this.events.announce('created', account, tx);
    const inserted = await this.creation.insert(await this.read(input), { alongside, outer });
    if (typeof inserted === 'string') throw this.texts.refuse(TAKEN[inserted]);
    return toPublic(inserted);
  }

  /** Checks the fields of `create()`, and gives the row to insert. It makes no query. */
  async read(input: unknown): Promise<NewRow> {
    const given = Object(input) as Record<string, unknown>;
    const shape = given.password === undefined ? (this.usualShape ??= this.shape(false)) : this.shape(true);
    const {
      id,
      username,
      email,
      emailVerified,
      status,
      roles = [],
      createdAt,
      password,
      passwordHash,
      profile = {},
    } = await readFields(this.texts, input, shape);
    const { appInput } = this.profiles;
    this.warnOfUnknown(Object.keys(given), Object.keys(shape), '');
    this.warnOfUnknown(Object.keys(profile), Object.keys(appInput), 'profile.');
    return {
      id,
      username,
      email,
      emailVerified,
      status,
      roles,
      createdAt,
      // Not that of the admin whose request this may be.
      language: undefined,
      profile: this.profiles.forNewAccount(await readFields(this.texts, profile, appInput)),
      passwordHash: passwordHash ?? (password === undefined ? null : await this.hasher.hashWithoutLimit(password)),
    };
  }

  private shape(hasPassword: boolean) {
    return {
      id: optional(accountId),
      username: this.settings.username ? username : () => undefined,
      email,
      // An empty cell of an import must not count as the default, which trusts the account.
      emailVerified: (value: unknown) => value === undefined || checkbox(value),
      status: (value: unknown = 'active') => choice(FIRST_STATUSES)(value),
      roles: optional(roles),
      createdAt: optional((value) => pastTime(value, this.clock.now())),
      passwordHash: optional((value) => {
        if (!hasPassword && this.hasher.accepts(trimmed(value))) return trimmed(value);
        throw new Invalid('invalid.passwordHash');
      }),
      // An empty password is a mistake, unlike none at all.
      password: hasPassword ? this.policy.field : () => undefined,
      profile: optional((value) => {
        if (isRecord(value)) return value;
        if (!this.settings.profile) return undefined;
        throw new Invalid('invalid.profile');
      }),
    };
  }

  /** Once for each name, as an import repeats it in every row. The names may come from a request's body. */
  private warnOfUnknown(given: string[], known: string[], prefix: string): void {
    const names = given
      .filter((name) => !known.includes(name))
      .map((name) => prefix + name.slice(0, 64))
      .filter((name) => !this.ignoredFields.has(name));
    const shown = names.slice(0, MAX_WARNINGS - this.ignoredFields.size);
    if (shown.length === 0) return;
    for (const name of shown) this.ignoredFields.add(name);
    const list = shown.map((name) => JSON.stringify(name)).join(', ');
    this.logger.warn(`AccountsService.create() ignores ${list}. Its fields are: ${known.join(', ')}.`);
  }
}
