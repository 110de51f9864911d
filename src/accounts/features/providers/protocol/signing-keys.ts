import type { JWTVerifyOptions } from 'jose';
import { isRecord } from '../../../../options/checks.js';
import type { Claims } from '../presets.js';
import { during, getJson } from './failed-step.js';
import { isUnavailable, type Fetch } from './provider-fetch.js';

/** Anyone can post a logout token with an unknown key, so that loads the keys at most this often. */
const RELOAD_PAUSE = 5_000;

export type SigningKeys = Awaited<ReturnType<typeof openSigningKeys>>;

/** The keys that a provider publishes. They are kept for ten minutes. */
export async function openSigningKeys(url: string, fetch: Fetch) {
  const { createRemoteJWKSet, customFetch, jwtVerify } = await import('jose');
  const fetchKeys: Fetch = (address, init) =>
    during('the request for keys', fetch, async (watched) => {
      const answer = await getJson(watched, address, init);
      if (isRecord(answer) && Array.isArray(answer.keys)) return Response.json(answer);
      throw new Error('the answer has no keys');
    });
  const keys = createRemoteJWKSet(new URL(url), { cooldownDuration: RELOAD_PAUSE, [customFetch]: fetchKeys });

  async function verify(
    token: string,
    checks: JWTVerifyOptions,
  ): Promise<{ claims: Claims; key: Claims; type: unknown }> {
    const { payload, protectedHeader } = await jwtVerify(token, keys, { ...checks, clockTolerance: 30 });
    return {
      claims: payload,
      key: { ...keys.jwks()?.keys.find(({ kid }) => kid === protectedHeader.kid) },
      type: protectedHeader.typ,
    };
  }

  /** For a token that came straight from the provider, which may have changed its keys a moment ago. */
  const verifyWithReload: typeof verify = (token, checks) =>
    verify(token, checks).catch(async (error: unknown) => {
      if (isUnavailable(error)) throw error;
      await keys.reload();
      return verify(token, checks);
    });

  return { verify, verifyWithReload };
}
