import type { Claims } from './presets.js';
import type { Provider } from './provider-settings.js';

// A request for a recent login passes through the browser, which can drop it. Only `auth_time` shows that it was met.

/** By how much a provider's clock may be behind ours. */
const CLOCK_TOLERANCE = 30_000;

export const hasLoggedInSince = ({ auth_time: seconds }: Claims, time: number): boolean =>
  typeof seconds === 'number' && seconds * 1000 >= time - CLOCK_TOLERANCE;

/** The age is taken when the browser left, or no login with a slow consent page could meet `max_age: 0`. */
export function requireMaxAge({ params }: Provider, claims: Claims, startedAt: number): void {
  const maxAge = params?.max_age;
  if (maxAge === undefined || hasLoggedInSince(claims, startedAt - Number(maxAge) * 1000)) return;
  throw new Error(
    claims.auth_time === undefined
      ? 'the ID token has no auth_time, which params.max_age needs'
      : `the ID token's auth_time is older than params.max_age allows, which is ${maxAge} seconds`,
  );
}
