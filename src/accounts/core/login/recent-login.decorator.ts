import * as is from '../../../options/checks.js';
import type { Duration } from '../../../options/duration.js';
import { restricted } from '../session-port.js';

/**
 * Lets in a user who has logged in or confirmed within `maxAge`. Others get 403, or their browser is sent to confirm and
 * back. A remember-me cookie is no confirmation.
 *
 * @example
 * @RecentLogin('10m') @Post('payout') payout() {}
 */
export function RecentLogin(maxAge: Duration = '10m'): ClassDecorator & MethodDecorator {
  return restricted({ authenticated: true, recentLogin: is.positiveDuration(maxAge, '@RecentLogin()') });
}
