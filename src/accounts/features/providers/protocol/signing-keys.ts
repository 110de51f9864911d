import type { JWTVerifyOptions } from 'jose';
import type { Claims } from '../presets.js';
import { causesOf, Unavailable, type Fetch } from './provider-fetch.js';

/** Anyone can post a logout token with an unknown key, so that loads the keys at most this often. */
const RELOAD_PAUSE = 5_000;

export type SigningKeys = Awaited<ReturnType<typeof openSigningKeys>>;

/** The keys that a provider publishes. They are kept for ten minutes. */
export async function openSigningKeys(url: string, fetch: Fetch) {
  const { createRemoteJWKSet, customFetch, jwtVerify } = await import('jose');
  const keys = createRemoteJWKSet(new URL(url), { cooldownDuration: RELOAD_PAUSE, [customFetch]: fetch });

  async function verify(token: string, checks: JWTVerifyOptions): Promise<{ claims: Claims; key: Claims }> {
    const { payload, protectedHeader } = await jwtVerify(token, keys, { ...checks, clockTolerance: 30 });
    return { claims: payload, key: { ...keys.jwks()?.keys.find(({ kid }) => kid === protectedHeader.kid) } };
  }

  /** For a token that came straight from the provider, which may have changed its keys a moment ago. */
  const verifyWithReload: typeof verify = (token, checks) =>
    verify(token, checks).catch(async (error: unknown) => {
      if (causesOf(error).some((cause) => cause instanceof Unavailable)) throw error;
      await keys.reload();
      return verify(token, checks);
    });

  return { verify, verifyWithReload };
}
