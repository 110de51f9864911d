import { Logger } from '@nestjs/common';
import { invalidArgument, messageOf } from '../errors.js';
import { toPublic, type Account } from './account.js';
import type { MailKind } from './mail/account-mailer.js';

const STEPS = [
  'registered',
  'created',
  'verified',
  'approved',
  'rejected',
  'suspended',
  'reinstated',
  'rolesChanged',
  'login',
  'passwordChanged',
  'resetRequested',
  'passwordReset',
  'emailChangeRequested',
  'closed',
  'purged',
] as const;

type Step = (typeof STEPS)[number];

/** What each listener gets. No event holds a password or a token. */
export interface AccountEventMap extends Record<Step, { account: Account }> {
  emailChanged: { account: Account; oldEmail: string };
  identityLinked: { accountId: string; provider: string };
  identityUnlinked: { accountId: string; provider: string };
  loginFailed: { accountId: string | undefined; address: string };
  throttled: { limit: string; address: string };
  /** A remember-me cookie came back after it had been replaced, so someone has a copy. */
  rememberTheft: { accountId: string; address: string };
  /** `retry()` sends the same mail again, and rejects if that fails too. */
  mailFailed: { kind: MailKind; to: string; error: unknown; retry: () => Promise<void> };
}

const TYPES: readonly (keyof AccountEventMap)[] = [
  ...STEPS,
  'emailChanged',
  'identityLinked',
  'identityUnlinked',
  'loginFailed',
  'throttled',
  'rememberTheft',
  'mailFailed',
];

/**
 * What happens to accounts on this instance.
 *
 * @example
 * events.on('closed', ({ account }) => orders.anonymize(account.id));
 */
export class AccountEvents {
  private readonly logger = new Logger('Latchkey');
  private readonly listeners = new Map(TYPES.map((type) => [type, new Set<(event: never) => unknown>()]));

  /** The request does not wait for the listener, and its errors are only logged. Returns a way to stop listening. */
  on<Type extends keyof AccountEventMap>(type: Type, listener: (event: AccountEventMap[Type]) => unknown): () => void {
    const listeners = this.listeners.get(type);
    if (!listeners) throw invalidArgument(`There is no account event "${type}". Use one of: ${TYPES.join(', ')}.`);
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  /** @internal */
  emit<Type extends keyof AccountEventMap>(type: Type, event: AccountEventMap[Type]): void {
    const report = (error: unknown): void =>
      this.logger.error(`A listener for the account event "${type}" failed: ${JSON.stringify(messageOf(error))}`);
    for (const listener of this.listeners.get(type) ?? []) {
      Promise.resolve(event as never)
        .then(listener)
        .catch(report);
    }
  }

  /** @internal */
  announce(step: Step, account: Account): Account {
    this.emit(step, { account: toPublic(account) });
    return toPublic(account);
  }
}
