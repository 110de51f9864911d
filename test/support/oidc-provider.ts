import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignJWT } from 'jose';
import { Client } from './client.js';

const client = { client_id: 'app', client_secret: randomBytes(24).toString('hex') };
const unescaped = (html) => html.replaceAll('&amp;', '&');

const LOGIN_FORM = `<!doctype html><title>Provider</title>
  <form><label>Your login <input name="login"></label><button>Sign in</button></form>`;

/**
 * A real OpenID provider on a free loopback port. `accounts` gives the claims of each login name, which is its `sub`.
 * With the `host` localhost, a browser takes it for another site than the app's.
 */
export async function startProvider({ accounts = {}, host = '127.0.0.1' } = {}) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://${host}:${server.address().port}`;
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = { ...privateKey.export({ format: 'jwk' }), kid: 'first' };
  // With these its ID tokens have a `sid`. It sends no logout to loopback, so tests post that themselves.
  const logout = { backchannel_logout_uri: 'http://127.0.0.1/', backchannel_logout_session_required: true };
  const provider = await createQuietly(url, {
    clients: [{ ...client, ...logout, redirect_uris: ['http://127.0.0.1/'] }],
    claims: { openid: ['sub'], email: ['email', 'email_verified'], profile: ['name', 'preferred_username', 'groups'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ ...accounts[sub], sub }) }),
    loadExistingGrant: grantEverything,
    features: { devInteractions: { enabled: false }, backchannelLogout: { enabled: true } },
    jwks: { keys: [key] },
    cookies: { keys: [randomBytes(24).toString('hex')] },
    ttl: { AccessToken: 600, AuthorizationCode: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  });
  // An app's port is known only once it listens.
  provider.Client.prototype.redirectUriAllowed = (uri) =>
    ['127.0.0.1', 'localhost', 'shop.example', 'www.shop.test'].includes(new URL(uri).hostname);
  const serve = provider.callback();
  server.on('request', (req, res) => {
    if (!req.url.startsWith('/interaction/')) return void serve(req, res);
    const accountId = req.headers['x-login'] ?? new URL(req.url, url).searchParams.get('login');
    if (!accountId) return void res.setHeader('content-type', 'text/html').end(LOGIN_FORM);
    const result = accountId === 'cancel' ? { error: 'access_denied' } : { login: { accountId } };
    void provider.interactionFinished(req, res, result);
  });

  return {
    url,

    /** For the option `providers`. */
    options: { issuer: url, clientId: client.client_id, clientSecret: client.client_secret },

    logoutToken: (claims, { typ = 'logout+jwt', signWith = privateKey } = {}) =>
      new SignJWT({
        ...{ iss: url, aud: client.client_id, iat: Math.floor(Date.now() / 1000), jti: randomUUID() },
        events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
        ...claims,
      })
        .setProtectedHeader({ alg: 'RS256', kid: key.kid, typ: typ ?? undefined })
        .sign(signWith),

    /** For passport-oauth2. */
    strategyOptions: (callbackURL) => ({
      authorizationURL: `${url}/auth`,
      tokenURL: `${url}/token`,
      clientID: client.client_id,
      clientSecret: client.client_secret,
      callbackURL,
      scope: ['openid', 'email', 'profile'],
      state: true,
      pkce: true,
    }),

    claimsOf: async (accessToken) =>
      (await new Client(url).get('/me', { authorization: `Bearer ${accessToken}` })).body,

    /** Plays the browser at the provider, from the app's redirect on. Gives the request that leads back to the app. */
    async authorize(location, login) {
      const browser = new Client(url, { 'x-login': login });
      let next = new URL(location);
      while (next.origin === url) {
        const { status, headers, text } = await browser.get(next.href);
        if (status === 200) return formIn(text);
        if (!headers.location) throw new Error(`The provider answered ${status}: ${text}`);
        next = new URL(headers.location, url);
      }
      return { method: 'GET', url: next.href, fields: Object.fromEntries(next.searchParams) };
    },

    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}

/** It warns of its in-memory storage and of Node 20, which are both fine here. */
async function createQuietly(url, options) {
  const { warn } = console;
  console.warn = () => {};
  try {
    return new (await import('oidc-provider')).default(url, options);
  } finally {
    console.warn = warn;
  }
}

async function grantEverything({ oidc: { provider, session } }) {
  const grant = new provider.Grant({ clientId: client.client_id, accountId: session.accountId });
  grant.addOIDCScope('openid email profile');
  await grant.save();
  return grant;
}

/** The page of `response_mode=form_post`. */
function formIn(html) {
  const inputs = [...html.matchAll(/name="([^"]+)" value="([^"]*)"/g)];
  return {
    method: 'POST',
    url: unescaped(/action="([^"]+)"/.exec(html)[1]),
    fields: Object.fromEntries(inputs.map(([, name, value]) => [name, unescaped(value)])),
  };
}
