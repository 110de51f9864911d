import { LatchkeyError } from '../../../errors.js';
import type { Suspension } from '../account/account.js';
import type { Texts } from '../texts/texts.js';

/** The reason and the end follow the usual text, which the app may have replaced. */
export function suspensionRefusal(texts: Texts, suspension: Suspension): LatchkeyError {
  const usual = texts.refuse('ACCOUNT_SUSPENDED');
  const { reason, until } = suspension;
  if (reason === null && until === null) return usual;
  // Rounded up, or the minute that is shown could be over while the suspension is not.
  const minute = until && new Date(Math.ceil(until.getTime() / 60_000) * 60_000);
  const end = minute?.toLocaleString(texts.say('language'), { dateStyle: 'long', timeStyle: 'short', timeZone: 'UTC' });
  const parts = [
    usual.message,
    end && texts.say('suspension.until', { until: end }),
    reason && texts.say('suspension.reason', { reason }),
  ];
  const details = { errors: {}, suspension };
  return new LatchkeyError(usual.code, parts.filter(Boolean).join(' '), usual.getStatus(), { details });
}
