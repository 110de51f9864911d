import { KINDS } from '../products/product.entity.js';

export interface Profile {
  name: string;
  favourites: string[];
  newsletter: boolean;
  giftWrap: boolean;
}

/** A browser sends one choice as a string, several as a list, and nothing for no choice or an unticked box. */
export function readProfile(body: Record<string, unknown> = {}): Profile {
  return {
    name: typeof body.name === 'string' ? body.name.trim() : '',
    favourites: [...new Set([body.favourites].flat())].filter((kind) => typeof kind === 'string'),
    newsletter: body.newsletter === 'on',
    giftWrap: body.giftWrap === 'on',
  };
}

/** A message for each field that needs another look. */
export function checkProfile({ name, favourites }: Profile): Record<string, string> {
  const errors: Record<string, string> = {};
  if (name === '') errors.name = 'Tell us what to call you.';
  if (name.length > 40) errors.name = 'Use 40 characters or fewer.';
  if (favourites.length > 3) errors.favourites = 'Choose three kinds at most.';
  if (favourites.some((kind) => !KINDS.some((known) => known === kind))) errors.favourites = 'Choose from the list.';
  return errors;
}
