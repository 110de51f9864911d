import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Client } from './client.js';

const client = { client_id: 'app', client_secret: randomBytes(24).toString('hex') };
const unescaped = (html) => html.replaceAll('&amp;', '&');

/** A real OpenID provider on a free loopback port. `accounts` gives the claims of each login name, which is its `sub`. */
export async function startProvider({ accounts = {} } = {}) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
  const provider = await createQuietly(url, {
    clients: [{ ...client, redirect_uris: ['http://127.0.0.1/'], token_endpoint_auth_method: 'client_secret_post' }],
    claims: { openid: ['sub'], email: ['email', 'email_verified'], profile: ['name', 'preferred_username'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ ...accounts[sub], sub }) }),
    loadExistingGrant: grantEverything,
    features: { devInteractions: { enabled: false } },
    jwks: { keys: [key] },
    cookies: { keys: [randomBytes(24).toString('hex')] },
    ttl: { AccessToken: 600, AuthorizationCode: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  });
  // An app's port is known only once it listens.
  provider.Client.prototype.redirectUriAllowed = (uri) => new URL(uri).hostname === '127.0.0.1';
  const serve = provider.callback();
  server.on('request', (req, res) => {
    if (!req.url.startsWith('/interaction/')) return void serve(req, res);
    void provider.interactionFinished(req, res, { login: { accountId: req.headers['x-login'] } });
  });

  return {
    url,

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
