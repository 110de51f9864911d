import { LatchkeyError } from '../../errors.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { bodyField, queryField, type AppRequest } from '../../http/context/request-facts.js';
import type { Strategy } from './passport-internals.js';

/** How passport-oauth2 and passport-openidconnect say that the session holds no state. */
const NO_STATE = 'Unable to verify authorization request state.';

/** `AuthGuard` turns every failure into a bare 401, which hides that the browser withheld the cookie. */
export function explainLostState(
  attempt: Strategy,
  { main, req, runtime }: RequestContext,
  request: AppRequest,
  redirectsOnFailure: boolean,
): void {
  if ((queryField(req, 'state') ?? bodyField(request, 'state')) === undefined) return;
  const fail = attempt.fail.bind(attempt);
  attempt.fail = (challenge, ...rest) => {
    const isLost = (challenge as { message?: unknown } | undefined)?.message === NO_STATE && !main.channel.arrival;
    const message =
      'The login provider sent the browser back without the session cookie, so the state is not found. ' +
      `"cookie.sameSite" is '${main.cookie.sameSite}': a provider that redirects back needs 'lax', one that posts ` +
      "back needs 'none' and @SkipCsrf(). The callback URL must also be on the host where the login began.";
    if (isLost) runtime.warnOnce(message);
    if (!isLost || redirectsOnFailure) fail(challenge, ...rest);
    else attempt.error(new LatchkeyError('LOGIN_STATE_LOST', message, 401));
  };
}
