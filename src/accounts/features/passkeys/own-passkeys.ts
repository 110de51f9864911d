import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { Addition, FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { Invalid, optional, trimmed, type Fields } from '../../core/input/fields.js';
import { FactorChanges } from '../../core/login/factor-changes.js';
import { credential } from '../../core/login/factors.js';
import { requireWayIn } from '../../core/login/ways-in.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { RecoveryCodes } from '../two-factor/recovery-codes.js';
import { Challenges } from './challenges.js';
import { PASSKEY } from './passkey-login.js';
import { idOf, PASSKEYS, PasskeyTable, type Passkey, type PublicKey } from './passkey-table.js';
import { BadCredential, creationOptions, readAnswer, verifyCreation } from './webauthn.js';
import { Steps } from '../../core/steps.js';

export const MAX_NAME = 64;
/** Browsers refuse options that list many more. */
const MAX_PASSKEYS = 30;

function name(value: unknown): string {
  const text = trimmed(value);
  if (Array.from(text).length > MAX_NAME) throw new Invalid('invalid.tooLong', { max: MAX_NAME });
  if (/\p{Cc}/u.test(text)) throw new Invalid('invalid.text');
  return text;
}

/** The name comes with the request for options too, so that a bad one is refused before the device makes a passkey. */
export const creationInput = { name: optional(name) };
export const addInput = { credential, ...creationInput };
export const renameInput = { name };

const purposeFor = ({ id }: StoredAccount): string => `create ${id}`;

/** What members do with their own passkeys. */
@Injectable()
export class OwnPasskeys implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly table: PasskeyTable,
    private readonly challenges: Challenges,
    private readonly changes: FactorChanges,
    private readonly recoveryCodes: RecoveryCodes,
    private readonly features: Features,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async list(accountId: string): Promise<Passkey[]> {
    const stored = await this.table.listFor(accountId);
    return stored.map(({ id, name, createdAt, lastUsedAt }) => ({ id, name, createdAt, lastUsedAt }));
  }

  async options(): Promise<object> {
    const { account } = await this.changes.confirmedOwner();
    const own = await this.table.listFor(account.id);
    // Refused before the device makes a passkey that could not be stored.
    this.requireRoom(own);
    return creationOptions(this.settings, account, await this.challenges.issue(purposeFor(account), 'session'), own);
  }

  /** An account's first second factor comes with recovery codes, which open it on a device that lacks the passkey. */
  async add(input: Fields<typeof addInput>): Promise<Pick<Passkey, 'id' | 'name'> & { recoveryCodes?: string[] }> {
    const owner = await this.changes.confirmedOwner();
    const { account } = owner;
    const key = await this.verify(account, input.credential).catch((cause: unknown) => {
      if (!(cause instanceof BadCredential)) throw cause;
      const credential = this.texts.say('invalid.newPasskey', { reason: cause.message.slice(0, 200) });
      throw this.texts.refuse('INVALID_INPUT', { errors: { credential }, cause });
    });
    const { name = this.texts.say('passkeys.defaultName') } = input;
    return this.changes.add(owner, { name: PASSKEY, id: idOf(key.credentialId) }, async (current, tx, isFirst) => {
      this.requireRoom(await this.table.listFor(account.id, tx));
      const id = await this.table.insert(account.id, name, key, tx);
      if (id === undefined) throw this.texts.refuse('PASSKEY_TAKEN');
      this.announce('passkeyAdded', current, tx, isFirst);
      return { id, name, ...(isFirst && { recoveryCodes: await this.recoveryCodes.store(account.id, tx) }) };
    });
  }

  async rename(account: StoredAccount, given: unknown, { name }: Fields<typeof renameInput>): Promise<void> {
    const id = await this.requireOwn(account, given);
    await this.steps.asOwner(account, async (_, tx) => {
      if (!(await tx.update(PASSKEYS, { name }, { id }))) throw this.texts.refuse('PASSKEY_NOT_FOUND');
      this.events.recordIn(tx, { type: 'passkeyRenamed', accountId: account.id });
    });
  }

  async remove(given: unknown): Promise<void> {
    const account = await this.changes.confirmedMember();
    const id = await this.requireOwn(account, given);
    await this.changes.remove(account, { name: PASSKEY, id }, async (current, tx) => {
      if (!(await tx.delete(PASSKEYS, { id }))) throw this.texts.refuse('PASSKEY_NOT_FOUND');
      await requireWayIn(account, tx, this.features, this.texts);
      this.announce('passkeyRemoved', current, tx);
    });
  }

  async reclaimed(account: StoredAccount, tx: Transaction): Promise<void> {
    if ((await tx.deleteAll(PASSKEYS, 'account_id = ?', [account.id])) > 0)
      this.announce('passkeyRemoved', account, tx);
  }

  async additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    return (await this.list(id)).map(({ name, createdAt }) => ({
      kind: PASSKEY,
      label: this.texts.say('review.passkey', { name }),
      addedAt: createdAt,
      route: 'passkeys',
    }));
  }

  async pageData(page: PageName, account: StoredAccount | undefined): Promise<PageData | undefined> {
    return account && ['account', 'security', 'passkeys'].includes(page)
      ? { passkeys: await this.list(account.id) }
      : undefined;
  }

  private async verify(account: StoredAccount, text: string): Promise<PublicKey> {
    const answer = readAnswer(text);
    const key = await verifyCreation(this.settings, answer);
    if (await this.challenges.trySpend(purposeFor(account), answer.challenge)) return key;
    throw new BadCredential('It took too long, or was sent already.');
  }

  /** Compared here, as a database may refuse the characters of an id that comes from a URL. */
  private async requireOwn(account: StoredAccount, given: unknown): Promise<string> {
    const passkey = (await this.table.listFor(account.id)).find(({ id }) => id === given);
    if (!passkey) throw this.texts.refuse('PASSKEY_NOT_FOUND');
    return passkey.id;
  }

  private requireRoom({ length }: readonly Passkey[]): void {
    if (length >= MAX_PASSKEYS) throw this.texts.refuse('TOO_MANY_PASSKEYS', { values: { max: MAX_PASSKEYS } });
  }

  private announce(
    step: 'passkeyAdded' | 'passkeyRemoved',
    account: StoredAccount,
    tx: Transaction,
    isFirstFactor = false,
  ): void {
    this.events.announce(step, account, tx);
    this.outbox.sendAfter(tx, step, account, { note: isFirstFactor && 'notice.firstPasskeyAdded' });
  }
}
