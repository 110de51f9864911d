import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignJWT } from 'jose';

export function newKey(more = {}) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return { privateKey, jwk: { ...publicKey.export({ format: 'jwk' }), kid: randomUUID(), use: 'sig', ...more } };
}

/** A loopback server that answers as a test tells it to: as a provider's documentation describes, or wrongly. */
export async function startImitation() {
  const server = createServer(async (req, res) => {
    const { pathname } = new URL(req.url, url);
    const fields = Object.fromEntries(new URLSearchParams(Buffer.concat(await req.toArray()).toString()));
    imitation.calls.push(pathname);
    const body = await imitation.routes[pathname]?.({ fields, headers: req.headers, res });
    if (!res.headersSent)
      res.writeHead(body ? 200 : 404, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const grants = new Map();

  const imitation = {
    url,
    routes: {},
    calls: [],
    key: newKey(),
    /** The last request to a token endpoint. */
    tokenRequest: undefined,

    /** Serves OpenID Connect under `path`. */
    serve(path, metadata = {}) {
      const base = url + path;
      const endpoints = {
        authorization_endpoint: `${base}/authorize`,
        token_endpoint: `${base}/token`,
        jwks_uri: `${base}/keys`,
      };
      imitation.routes[`${path}/.well-known/openid-configuration`] = () => ({
        issuer: base,
        ...endpoints,
        ...metadata,
      });
      imitation.routes[`${path}/keys`] = () => ({ keys: [imitation.key.jwk] });
      imitation.routes[`${path}/token`] = async (request) => {
        const { asked, claims, key } = imitation.redeem(request);
        const idToken = new SignJWT({ iss: base, aud: asked.client_id, nonce: asked.nonce, ...claims })
          .setProtectedHeader({ alg: 'RS256', kid: key.jwk.kid })
          .setIssuedAt()
          .setExpirationTime(claims.exp ?? '1h');
        return { access_token: 'secret-access', token_type: 'Bearer', id_token: await idToken.sign(key.privateKey) };
      };
      return base;
    },

    /** Stands for the user's login. Gives what was asked, and the fields of the callback. */
    approve(location, claims, key = imitation.key) {
      const asked = Object.fromEntries(new URL(location).searchParams);
      // Microsoft's codes are this long.
      const code = randomUUID().repeat(40);
      grants.set(code, { asked, claims, key });
      return { asked, fields: { code, state: asked.state } };
    },

    redeem(request) {
      imitation.tokenRequest = request;
      const { code, code_verifier: verifier, redirect_uri: redirectUri } = request.fields;
      const grant = grants.get(code);
      grants.delete(code);
      const challenge = createHash('sha256').update(verifier).digest('base64url');
      expect(grant.asked).toMatchObject({ code_challenge: challenge, redirect_uri: redirectUri });
      return grant;
    },

    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return imitation;
}
