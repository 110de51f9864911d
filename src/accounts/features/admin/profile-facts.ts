import type { Account } from '../../core/account/account.js';
import type { Texts } from '../../core/texts/texts.js';
import type { ProfileFields } from '../profile/options.js';
import { valueInWords, type ProfileValues } from '../profile/profile-values.js';
import { inWords } from '../profile/views.js';

export interface ProfileFact {
  readonly label: string;
  readonly value: string;
}

/** The fields that have a value, also those that visitors cannot edit. */
export const profileFactsOf = (texts: Texts, account: Account, fields: ProfileFields = {}): ProfileFact[] =>
  Object.entries(fields).flatMap(([name, field]) => {
    const value = (account.profile as ProfileValues | undefined)?.[name];
    if (value === undefined || value === null) return [];
    return { label: texts.label(field.label ?? inWords(name)), value: valueInWords(texts, field, value) };
  });
