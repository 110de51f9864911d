import { Listeners } from '../../../listeners.js';
import type { Contributed } from '../contributions.js';
import type { Transaction } from '../database/transaction.js';
import type { MailKind } from '../texts/texts.js';
import { toPublic, type Account } from './account.js';

export const CORE_EVENTS = [
  ...['registered', 'verified', 'login', 'confirmed', 'reinstated', 'closed', 'purged'],
  ...['loginFailed', 'throttled', 'mailFailed'],
] as (keyof AccountEventMap)[];

/** The events of these names, which each hold the account and nothing else. */
export type AboutAccount<Name extends string> = Record<Name, { account: Account }>;

/** What each listener gets. No event holds a password or a token. */
export interface AccountEventMap
  extends
    AboutAccount<'registered' | 'verified' | 'login' | 'confirmed' | 'reinstated' | 'closed' | 'purged'>,
    Contributed<'events'> {
  loginFailed: { accountId: string | undefined; address: string };
  throttled: { limit: string; address: string };
  /** `retry()` sends the same mail again, and rejects if that fails too. */
  mailFailed: { kind: MailKind; to: string; error: unknown; retry: () => Promise<void> };
}

type EventType = keyof AccountEventMap;
/** The events that hold the account and nothing else. */
export type Step = {
  [Type in EventType]: { account: Account } extends AccountEventMap[Type] ? Type : never;
}[EventType];

/** Something that has happened, as a recorder is told of it. */
export interface Occurrence {
  /** The name of an event, or of something that only recorders are told of. */
  readonly type: string;
  readonly accountId: string | undefined;
  /** What listeners get, and what is known beyond that, such as `method`. */
  readonly facts?: object;
}

/**
 * `anyone`: strangers can cause it, as often as they like. `owner`: a guest who gets this far has proven the account, by a
 * link or by a first factor. `ending`: it takes access away, so it goes ahead when it cannot be recorded.
 */
export type Cause = 'anyone' | 'owner' | 'ending';

/** Is told of everything before the listeners are, and unlike them can make a step fail. */
export interface Recorder {
  /** For a step that cannot wait here. With `tx`, a throw now or before the commit undoes the step. */
  recordIn?(tx: Transaction | undefined, occurrence: Occurrence): void;
  record?(occurrence: Occurrence): Promise<void>;
}

function accountIdIn(event: object): string | undefined {
  const { account, accountId } = event as { account?: Account; accountId?: string };
  return account?.id ?? accountId;
}

/**
 * What happens to accounts on this instance.
 *
 * @example
 * events.on('closed', ({ account }) => orders.anonymize(account.id));
 */
export class AccountEvents {
  /** @internal */
  recorders: readonly Recorder[] = [];
  private readonly listeners: Listeners;

  /** @internal */
  constructor(types: readonly EventType[] = []) {
    this.listeners = new Listeners('account', types);
  }

  /** The request does not wait for the listener, and its errors are only logged. Returns a way to stop listening. */
  on<Type extends keyof AccountEventMap>(type: Type, listener: (event: AccountEventMap[Type]) => unknown): () => void {
    return this.listeners.add(type, listener);
  }

  /**
   * A change passes its transaction. It is then recorded in it, and listeners hear of it after the commit.
   *
   * @internal
   */
  emit<Type extends EventType>(type: Type, event: AccountEventMap[Type], tx?: Transaction): void {
    this.recordIn(tx, { type, accountId: accountIdIn(event), facts: event });
    if (tx) tx.afterCommit(() => this.listeners.call(type, event));
    else this.listeners.call(type, event);
  }

  /** @internal */
  announce(step: Step, account: Account, tx?: Transaction): Account {
    this.emit(step, { account: toPublic(account) }, tx);
    return toPublic(account);
  }

  /**
   * For an event that has no transaction, such as a login. It waits for the record, which alone gets `more`.
   *
   * @internal
   */
  async report<Type extends EventType>(type: Type, event: AccountEventMap[Type], more: object = {}): Promise<void> {
    await this.record({ type, accountId: accountIdIn(event), facts: { ...event, ...more } });
    this.listeners.call(type, event);
  }

  /**
   * Tells no listener.
   *
   * @internal
   */
  async record(occurrence: Occurrence): Promise<void> {
    for (const recorder of this.recorders) await recorder.record?.(occurrence);
  }

  /** @internal */
  recordIn(tx: Transaction | undefined, occurrence: Occurrence): void {
    for (const recorder of this.recorders) recorder.recordIn?.(tx, occurrence);
  }
}
