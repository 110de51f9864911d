import { Logger } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { Reason } from '../identities/reason.js';
import { explain } from './protocol/explanation.js';
import type { Assertion } from './protocol/provider-client.js';
import type { Provider } from './provider-settings.js';

/** For refusals that have only one cause. Their messages are the visitor's, and may hold what the app knows of them. */
const REASONS: Partial<Record<string, string>> = {
  REGISTRATION_CLOSED: `The person has no account, and "registration" is 'closed'.`,
  APPROVAL_PENDING: 'The account waits for an admin to approve it.',
  ACCOUNT_SUSPENDED: 'The account is suspended.',
  ACCOUNT_NOT_FOUND: 'The account was deleted meanwhile.',
  EMAIL_UNVERIFIED: 'The account has not confirmed its email address.',
  IDENTITY_TAKEN: 'Another account has linked this identity.',
  LOGIN_REQUIRED: 'The session or the login was ended meanwhile.',
  LOGIN_REFUSED: '"hooks.beforeLogin" has refused it.',
  PROVIDER_LOGIN_REFUSED: '"hooks.onProviderLogin" has refused it.',
  PROVIDER_CONFIRMATION_NOT_OFFERED: 'The account cannot confirm at this provider.',
};

/** Leaves one line for a refusal. What only waits for a form or a second factor has not failed, and has no reason. */
export async function withFailureLog<T>({ name }: Provider, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof LatchkeyError)) throw error;
    const reason = error.cause instanceof Reason ? error.cause.message : REASONS[error.code];
    if (reason) new Logger('Latchkey').warn(`${error.code} for the provider "${name}": ${reason}`);
    throw error;
  }
}

/** Why the provider's word on an email address does not count, if it does not. */
export function whyUnverified(
  provider: Provider,
  { claims, emailFailure }: Omit<Assertion, 'tokens'>,
): Reason | undefined {
  const { trustEmail, preset, userInfo } = provider;
  if (!trustEmail) return new Reason('It has no "trustEmail: true", so it logs in only members who have linked it.');
  if (emailFailure) return new Reason(explain(emailFailure, provider));
  const addClaim = (name: string): string =>
    `The ID token has no "${name}". Add that optional claim in the app registration.`;
  if (typeof claims.email !== 'string') {
    if (preset === 'microsoft') return new Reason(addClaim('email'));
    return new Reason(`It gave no email address.${userInfo || preset ? '' : ' Try it without "userInfo: false".'}`);
  }
  if (provider.hasVerifiedEmail(claims)) return undefined;
  if (preset === 'microsoft') {
    const isMissing = claims.xms_edov === undefined;
    return new Reason(
      isMissing ? addClaim('xms_edov') : `By "xms_edov", the tenant does not own the address's domain.`,
    );
  }
  const isMissing = claims.email_verified === undefined;
  return new Reason(isMissing ? 'It gave no "email_verified".' : 'It has not verified the email address.');
}
