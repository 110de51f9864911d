import type { Claims } from '../presets.js';
import type { AppleKey } from '../provider-settings.js';

/** Apple's client secret is a token that the app signs. Each call gets a new one, so none runs out. */
export async function appleSecret({ teamId, keyId, privateKey }: AppleKey, clientId: string, issuer: string) {
  const { SignJWT } = await import('jose');
  return new SignJWT({ iss: teamId, sub: clientId, aud: issuer })
    .setProtectedHeader({ alg: 'ES256', kid: keyId })
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(privateKey);
}

/** Apple posts the name once, at the first login, and does not sign it. So nothing else is taken from that field. */
export function appleName(user: string | undefined): Claims {
  try {
    const { firstName, lastName } = (JSON.parse(user ?? '') as { name: Claims }).name;
    // The person may leave either part out.
    const parts = Object.entries({ given_name: firstName, family_name: lastName }).filter(
      (part): part is [string, string] => typeof part[1] === 'string',
    );
    const name = parts.map(([, text]) => text).join(' ');
    return parts.length > 0 ? { ...Object.fromEntries(parts), name: name.trim() } : {};
  } catch {
    return {};
  }
}
