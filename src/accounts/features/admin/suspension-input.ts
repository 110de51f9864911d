import { Account } from '../../core/account/account.js';
import { MAX_REASON } from '../../core/account/suspension.js';
import { described, Invalid, optional, trimmed, verbatim } from '../../core/input/fields.js';
import { sha256, type Clock } from '../../core/session-port.js';
import * as schema from '../../core/web/schema.js';
import { parseTime } from './parse-time.js';

/** ISO 8601 has four digits for the year. */
const TOO_LATE = Date.UTC(10_000, 0);

/** It becomes one line, as it is shown within a sentence and edited in a field of one line. */
function reason(value: unknown): string | undefined {
  if (typeof value === 'string' && value.length > MAX_REASON) throw new Invalid('invalid.tooLong', { max: MAX_REASON });
  const line = verbatim(value).replace(/\p{Cc}+/gu, ' ');
  return line.trim() || undefined;
}

function futureTime(value: unknown, now: number): Date {
  const time = parseTime(value);
  if (Number.isNaN(time) || time >= TOO_LATE) throw new Invalid('invalid.until');
  if (time <= now) throw new Invalid('invalid.untilPast');
  return new Date(time);
}

/** Names the status and the suspension that a form was drawn for. */
export const stateOf = ({ status, suspension }: Account): string =>
  sha256(JSON.stringify([status, suspension])).slice(0, 16);

export const suspensionInput = (clock: Clock) => ({
  reason: optional(described(reason, { schema: { ...schema.string, maxLength: MAX_REASON } })),
  until: optional(described((value: unknown) => futureTime(value, clock.now()), { schema: schema.time })),
  /** A form that has gone stale must not undo what another admin has decided since. */
  shownState: optional(trimmed),
});

export type SuspensionInput = ReturnType<typeof suspensionInput>;
