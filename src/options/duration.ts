type Unit = 'ms' | 's' | 'm' | 'h' | 'd' | 'w';

/** What an editor offers. */
type Suggested = '500ms' | '30s' | '5m' | '15m' | '30m' | '1h' | '12h' | '24h' | '7d' | '30d';

/**
 * A string with a unit (`'500ms'`, `'90s'`, `'24m'`, `'12h'`, `'7d'`, `'2w'`), `0` or `Infinity`. Any string compiles,
 * so that it can come from the environment, and is checked when it is used.
 */
export type Duration = `${number}${Unit}` | Suggested | (string & {}) | number;

/** A duration as this package gives it back. */
export type ExactDuration = `${number}${Unit}` | number;

/** Named durations, for `idleTimeout`, `cookie.lifetime` and `setLifetime()`. */
export const Lifetime = Object.freeze({
  FLASH: '5m',
  SHORT: '10m',
  NORMAL: '15m',
  DEFAULT: '24m',
  EXTENDED: '1h',
  INFINITE: Infinity,
} as const);

const MILLISECONDS: Record<Unit, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5 };

/** In milliseconds, or `undefined` for anything that is not a `Duration`. */
export function parseDuration(value: unknown): number | undefined {
  if (value === 0 || value === Infinity) return Math.abs(value);
  if (typeof value !== 'string') return undefined;
  // The environment has only strings.
  if (/^(0|Infinity)$/.test(value.trim())) return Number(value);
  const match = /^(\d{1,12}(?:\.\d{1,6})?) ?(ms|[smhdw])$/.exec(value.trim());
  if (!match) return undefined;
  const exact = Number(match[1]) * MILLISECONDS[match[2] as Unit];
  // Never rounded to 0, which means "never" or "with the browser".
  return exact > 0 ? Math.max(Math.round(exact), 1) : 0;
}

export function formatSeconds(milliseconds: number): ExactDuration {
  return milliseconds === 0 || milliseconds === Infinity ? milliseconds : `${milliseconds / 1000}s`;
}
