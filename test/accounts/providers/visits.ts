import { someone } from '../site.js';

/** A URL of the site as its test client reaches it. */
export const local = (url) => url.replace('https://shop.example', '');

export const alertIn = ({ text }) => /role="alert">([^<]*)/.exec(text)?.[1];

let serial = 0;

/** Makes a person at the provider, who has a verified email address. */
export function newPerson(people, claims = {}) {
  const { username, email } = someone();
  const sub = `subject-${++serial}`;
  people[sub] = { email, email_verified: true, preferred_username: username, ...claims };
  return { sub, username, email, ...claims };
}

/** Follows the site's answer to the provider, logs in there, and gives the path of the callback. */
export async function callbackAfter(provider, { headers, body }, { sub }) {
  return local((await provider.authorize(headers.location ?? body.url, sub)).url);
}

export async function logInAt(provider, client, person, start = '/account/providers/company') {
  return client.get(await callbackAfter(provider, await client.get(start), person));
}
