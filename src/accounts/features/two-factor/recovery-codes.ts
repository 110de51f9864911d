import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { Addition, Factor, FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { FactorChanges } from '../../core/login/factor-changes.js';
import { factorsOf } from '../../core/login/factors.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { RECOVERY_CODES } from './tables.js';
import { Steps } from '../../core/steps.js';
import { Login } from '../../core/login/proof.js';

export const RECOVERY_CODE = 'recoveryCode';

const COUNT = 10;
/** Without i, l, o and u, which are mistaken for others. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';

const newGroup = (): string => Array.from({ length: 6 }, () => ALPHABET.charAt(randomInt(ALPHABET.length))).join('');

/** It has 120 bits, which is too many to search for, so a fast hash keeps it safe. */
const newCode = (): string => Array.from({ length: 4 }, newGroup).join('-');

function idOf(accountId: string, code: string): string {
  const plain = code
    .toLowerCase()
    .replace(/\p{Pd}/gu, '')
    .replace(/[il]/g, '1')
    .replaceAll('o', '0');
  return sha256(`${accountId} ${plain}`);
}

/** Codes that each stand in once for a lost second factor. They need no key, so they outlast a lost one. */
@Injectable()
export class RecoveryCodes implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly features: Features,
    private readonly changes: FactorChanges,
    private readonly throttle: Throttle,
    private readonly outbox: Outbox,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async factorsOf(account: StoredAccount, sql: Statements): Promise<Factor[]> {
    if ((await this.countOf(account.id, sql)) === 0) return [];
    return [{ name: RECOVERY_CODE, field: 'code', isBackup: true, check: (code) => this.check(account, code) }];
  }

  /** The codes go with the last second factor. */
  async isFactorGone(account: StoredAccount, { secondFactor }: Login): Promise<boolean> {
    return secondFactor === RECOVERY_CODE && (await factorsOf(this.features, account, this.db)).length === 0;
  }

  /** All of an account's codes are made at once. */
  async additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    const [row] = await this.db.find<{ created_at: BigIntColumn }>(RECOVERY_CODES, 'created_at', { account_id: id });
    const label = this.texts.say('twoFactor.codes');
    return row ? [{ kind: RECOVERY_CODE, label, addedAt: new Date(Number(row.created_at)), route: 'security' }] : [];
  }

  async countOf(accountId: string, sql: Statements = this.db): Promise<number> {
    return (await sql.find(RECOVERY_CODES, 'id', { account_id: accountId })).length;
  }

  /** A member's new codes, in place of their old ones. */
  async create(): Promise<string[]> {
    return this.steps.asOwner(await this.changes.confirmedMember(), async (account, tx) => {
      const factors = await factorsOf(this.features, account, tx);
      if (factors.every(({ isBackup }) => isBackup)) throw this.texts.refuse('NO_SECOND_FACTOR');
      this.events.announce('recoveryCodesCreated', account, tx);
      this.outbox.sendAfter(tx, 'recoveryCodesCreated', account);
      return this.store(account.id, tx);
    });
  }

  async store(accountId: string, tx: Transaction): Promise<string[]> {
    await tx.deleteAll(RECOVERY_CODES, 'account_id = ?', [accountId]);
    const codes = Array.from({ length: COUNT }, newCode);
    const row = { account_id: accountId, created_at: Math.floor(this.clock.now()) };
    for (const code of codes) await tx.insert(RECOVERY_CODES, { id: idOf(accountId, code), ...row });
    return codes;
  }

  private async check(account: StoredAccount, code: string): Promise<void> {
    const spend = (): Promise<boolean> =>
      this.steps.asOwner(account, async (current, tx) => {
        if (!(await tx.delete(RECOVERY_CODES, { id: idOf(account.id, code) }))) return false;
        this.events.announce('recoveryCodeUsed', current, tx);
        this.outbox.sendAfter(tx, 'recoveryCodeUsed', current);
        return true;
      });
    if (!(await this.throttle.guessCode(account.id, spend))) throw this.texts.refuse('INVALID_CODE');
  }
}
