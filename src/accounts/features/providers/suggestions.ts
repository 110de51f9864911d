import { ifValid } from '../../core/input/fields.js';
import { username } from '../../core/input/names.js';
import type { Page } from '../../core/web/page.js';
import type { ProfileFields } from '../profile/options.js';
import { readerOf } from '../profile/profile-values.js';
import type { Claims } from './presets.js';

/** For each claim, the usual names of the profile field that it fills in. */
const FIELDS_BY_CLAIM = {
  name: /^((full|real|display)_?)?name$/i,
  given_name: /^(first|given)_?name$/i,
  family_name: /^(last_?|family_?|sur)name$/i,
};

/** What the provider has said of the person's name, by the field of the sign-up form that it may be meant for. */
export function suggestionsFrom(claims: Claims, fields: ProfileFields = {}): Partial<Record<string, string>> {
  const suggested = Object.entries(fields).flatMap(([name, field]) => {
    const claim = Object.entries(FIELDS_BY_CLAIM).find(([, names]) => names.test(name))?.[0];
    const value = claim && field.type === 'text' && ifValid(readerOf(field), claims[claim]);
    return typeof value === 'string' ? [[name, value] as const] : [];
  });
  return { ...Object.fromEntries(suggested), username: ifValid(username, claims.name) };
}

/** The page with its suggestions filled in. What a refused form has sent comes first. */
export function withSuggestions(page: Page): Page {
  const { suggestions = {}, username = suggestions.username ?? '' } = page.providerSignUp ?? {};
  const fields = Object.entries(page.options.profile ?? {}).map(([name, field]) => [
    name,
    { ...field, default: suggestions[name] ?? field.default },
  ]);
  const options = { ...page.options, profile: Object.fromEntries(fields) as ProfileFields };
  return { ...page, options, values: { username, ...page.values } };
}
