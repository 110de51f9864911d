import type { JWK } from 'jose';

export const ALGORITHMS = ['ES256', 'RS256'];

/** The key of RSA with 4,096 bits fits. */
const MAX_LENGTH = 2048;

export interface Signed {
  readonly challenge: string;
  readonly publicKey: JWK;
}

/** Checks a browser's JWT against `knownKey`, or at a registration against the key that it brings. */
export async function readSignature(jwt: string, knownKey?: JWK): Promise<Signed | undefined> {
  if (jwt.length > MAX_LENGTH) return undefined;
  const { EmbeddedJWK, exportJWK, importJWK, jwtVerify } = await import('jose');
  try {
    const { payload, key } = await jwtVerify(
      jwt,
      (header, token) => (knownKey ? importJWK(knownKey, header.alg) : EmbeddedJWK(header, token)),
      { typ: 'dbsc+jwt', algorithms: ALGORITHMS },
    );
    if (typeof payload.jti !== 'string') return undefined;
    return { challenge: payload.jti, publicKey: knownKey ?? (await exportJWK(key)) };
  } catch {
    // Whatever is wrong with it, the browser has shown no key.
    return undefined;
  }
}
