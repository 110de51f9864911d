import { LatchkeyError } from '../../../errors.js';
import type { Suspension } from '../account/account.js';
import type { Texts } from '../texts/texts.js';

/** The reason and the end follow the usual text, which the app may have replaced. */
export function suspensionRefusal(texts: Texts, suspension: Suspension): LatchkeyError {
  const usual = texts.refuse('ACCOUNT_SUSPENDED');
  const { reason, until } = suspension;
  if (reason === null && until === null) return usual;
  const end = until?.toLocaleString(texts.say('language'), { dateStyle: 'long', timeStyle: 'short', timeZone: 'UTC' });
  const parts = [
    usual.message,
    end && texts.say('suspension.until', { until: end }),
    reason && texts.say('suspension.reason', { reason }),
  ];
  const details = { errors: {}, suspension };
  return new LatchkeyError(usual.code, parts.filter(Boolean).join(' '), usual.getStatus(), { details });
}
