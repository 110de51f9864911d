import type { ServerMetadata } from 'openid-client';
import type { Claims } from '../presets.js';
import type { Fetch } from './provider-fetch.js';

// GitHub speaks plain OAuth 2.0. It has no ID token, so its API says who the user is.

export function githubMetadata(site: string): ServerMetadata {
  const issuer = new URL('/login/oauth', site).href;
  return { issuer, authorization_endpoint: `${issuer}/authorize`, token_endpoint: `${issuer}/access_token` };
}

/** Gives the user under the names of OpenID Connect too. */
export async function githubClaims(site: string, accessToken: string, fetch: Fetch): Promise<Claims> {
  const { host, origin } = new URL(site);
  const api = host === 'github.com' ? 'https://api.github.com' : `${origin}/api/v3`;
  const headers = {
    accept: 'application/vnd.github+json',
    authorization: `Bearer ${accessToken}`,
    'user-agent': 'nest-latchkey',
  };
  const [profile, list] = await Promise.all([
    fetch(`${api}/user`, { headers }),
    fetch(`${api}/user/emails?per_page=100`, { headers }),
  ]);
  const user = (profile.ok ? await profile.json() : {}) as Claims;
  if (!Number.isSafeInteger(user.id)) throw new Error(`${api}/user gave no id, with status ${profile.status}`);
  // The profile has only the public address, and does not say whether it is verified. The list may be withheld.
  const primary = ((list.ok ? await list.json() : []) as Claims[]).find((entry) => entry.primary === true);
  return {
    ...user,
    sub: String(user.id),
    preferred_username: user.login,
    email: primary?.email,
    email_verified: primary?.verified === true,
  };
}
