type Unit = 'ms' | 's' | 'm' | 'h' | 'd' | 'w';

/** A string with a unit (`'500ms'`, `'90s'`, `'24m'`, `'12h'`, `'7d'`, `'2w'`), `0` or `Infinity`. */
export type Duration = `${number}${Unit}` | number;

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
  const match = typeof value === 'string' && /^(\d{1,12}(?:\.\d{1,6})?) ?(ms|[smhdw])$/.exec(value.trim());
  if (!match) return undefined;
  const exact = Number(match[1]) * MILLISECONDS[match[2] as Unit];
  // Never rounded to 0, which means "never" or "with the browser".
  return exact > 0 ? Math.max(Math.round(exact), 1) : 0;
}

export function formatSeconds(milliseconds: number): Duration {
  return milliseconds === 0 || milliseconds === Infinity ? milliseconds : (`${milliseconds / 1000}s` as Duration);
}
