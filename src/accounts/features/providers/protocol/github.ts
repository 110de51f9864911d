import type { ServerMetadata } from 'openid-client';
import { isRecord } from '../../../../options/checks.js';
import type { Claims } from '../presets.js';
import { during, getJson } from './failed-step.js';
import { isUnavailable, type Fetch } from './provider-fetch.js';

// GitHub speaks plain OAuth 2.0. It has no ID token, so its API says who the user is.

export function githubMetadata(site: string): ServerMetadata {
  const issuer = new URL('/login/oauth', site).href;
  return { issuer, authorization_endpoint: `${issuer}/authorize`, token_endpoint: `${issuer}/access_token` };
}

/** Gives the user under the names of OpenID Connect too. */
export async function githubUser(
  site: string,
  accessToken: string,
  fetch: Fetch,
): Promise<{ claims: Claims; emailFailure?: unknown }> {
  const { host, origin } = new URL(site);
  const api = host === 'github.com' ? 'https://api.github.com' : `${origin}/api/v3`;
  const headers = {
    accept: 'application/vnd.github+json',
    authorization: `Bearer ${accessToken}`,
    'user-agent': 'nest-latchkey',
  };
  const [user, addresses] = await Promise.all([
    during('the request for the user', fetch, async (watched) => {
      const answer = await getJson(watched, `${api}/user`, { headers });
      if (isRecord(answer) && Number.isSafeInteger(answer.id)) return answer;
      throw new Error('the user has no id');
    }),
    // The profile has only the public address, and does not say whether it is verified.
    during('the request for email addresses', fetch, async (watched) => {
      const answer = await getJson(watched, `${api}/user/emails?per_page=100`, { headers });
      if (Array.isArray(answer)) return { primary: answer.filter(isRecord).find((entry) => entry.primary === true) };
      throw new Error('the answer is no list');
    }).catch((error: unknown) => {
      if (isUnavailable(error)) throw error;
      // The list may be withheld, and someone who is linked already does not need it.
      return { primary: undefined, emailFailure: error };
    }),
  ]);
  const { primary, ...rest } = addresses;
  const email = { email: primary?.email, email_verified: primary?.verified === true };
  return { ...rest, claims: { ...user, sub: String(user.id), preferred_username: user.login, ...email } };
}
