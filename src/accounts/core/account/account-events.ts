import { Listeners } from '../../../listeners.js';
import type { Contributed } from '../contributions.js';
import { Statements } from '../database/statements.js';
import type { MailKind } from '../texts/texts.js';
import { toPublic, type Account } from './account.js';

export const CORE_EVENTS = [
  ...['registered', 'verified', 'login', 'confirmed', 'closed', 'purged'],
  ...['loginFailed', 'throttled', 'mailFailed'],
] as (keyof AccountEventMap)[];

/** The events of these names, which each hold the account and nothing else. */
export type AboutAccount<Name extends string> = Record<Name, { account: Account }>;

/** What each listener gets. No event holds a password or a token. */
export interface AccountEventMap
  extends AboutAccount<'registered' | 'verified' | 'login' | 'confirmed' | 'closed' | 'purged'>, Contributed<'events'> {
  loginFailed: { accountId: string | undefined; address: string };
  throttled: { limit: string; address: string };
  /** `retry()` sends the same mail again, and rejects if that fails too. */
  mailFailed: { kind: MailKind; to: string; error: unknown; retry: () => Promise<void> };
}

type EventType = keyof AccountEventMap;
type Step = { [Type in EventType]: { account: Account } extends AccountEventMap[Type] ? Type : never }[EventType];
type Committing = Pick<Statements, 'afterCommit'>;

/**
 * What happens to accounts on this instance.
 *
 * @example
 * events.on('closed', ({ account }) => orders.anonymize(account.id));
 */
export class AccountEvents {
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
   * Within a transaction, listeners hear of it after the commit.
   *
   * @internal
   */
  emit<Type extends EventType>(type: Type, event: AccountEventMap[Type], tx?: Committing): void {
    if (tx) tx.afterCommit(() => this.listeners.call(type, event));
    else this.listeners.call(type, event);
  }

  /** @internal */
  announce(step: Step, account: Account, tx?: Committing): Account {
    this.emit(step, { account: toPublic(account) }, tx);
    return toPublic(account);
  }
}
