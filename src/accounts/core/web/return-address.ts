import type { HttpSession } from '../session-port.js';

/** The request's `returnTo`. For the account routes it may be on a trusted origin, such as that of the app's front end. */
export const returnAddress = (session: HttpSession, fallback = ''): string =>
  session.returnTo(fallback, { trustedOrigins: true });
