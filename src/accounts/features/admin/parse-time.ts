import { types } from 'node:util';

/** Takes a `Date`, or a text in ISO 8601, and gives `NaN` for anything else. A text without a time zone is in UTC. */
export function parseTime(value: unknown): number {
  const iso =
    typeof value === 'string' &&
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(value.trim());
  // The parser takes February 30 for a day in March.
  const isDay = iso && new Date(iso[1] ?? '').getUTCDate() === Number(iso[1]?.slice(8));
  return isDay
    ? Date.parse(`${iso[1] ?? ''}T${iso[2] ?? '00:00'}${iso[3] ?? 'Z'}`)
    : types.isDate(value)
      ? value.getTime()
      : NaN;
}
