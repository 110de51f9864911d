import * as second from '@modelcontextprotocol/client';
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';

export const SDKS = { 1: { Client, StreamableHTTPClientTransport, UnauthorizedError }, 2: second };

export const HOST_METADATA = {
  client_name: 'Assistant',
  redirect_uris: ['http://localhost/callback'],
  grant_types: ['authorization_code', 'refresh_token'],
  response_types: ['code'],
  token_endpoint_auth_method: 'none',
};

/**
 * A program that uses an MCP server through a real SDK. `browse(url)` plays its user, and gives the URL that the browser
 * comes back to. `asked` has the query of each request for consent, and `errors` what the SDK has reported on the side.
 */
export function mcpHost(version, { url, browse, fetch = undefined, metadata = {}, clientMetadataUrl = undefined }) {
  const sdk = SDKS[version];
  const [kept, asked, errors] = [{}, [], []];
  const authProvider = {
    redirectUrl: 'http://localhost:6274/callback',
    clientMetadata: { ...HOST_METADATA, ...metadata },
    clientMetadataUrl,
    redirectToAuthorization: (to) => void (kept.pending = to),
    invalidateCredentials(what) {
      if (what === 'all' || what === 'client') delete kept.clientInformation;
      if (what === 'all' || what === 'tokens') delete kept.tokens;
    },
  };
  for (const name of ['clientInformation', 'tokens', 'codeVerifier', 'discoveryState']) {
    authProvider[name] = () => kept[name];
    authProvider[`save${name[0].toUpperCase()}${name.slice(1)}`] = (value) => void (kept[name] = value);
  }
  const transportTo = (to) => new sdk.StreamableHTTPClientTransport(new URL(to), { authProvider, fetch });

  /** Runs `work`, and once more if the user has had to be asked. */
  async function withConsent(work, transport) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof sdk.UnauthorizedError)) throw error;
      asked.push(Object.fromEntries(kept.pending.searchParams));
      const { searchParams } = await browse(kept.pending);
      await transport().finishAuth(Number(version) === 1 ? searchParams.get('code') : searchParams);
      return work();
    }
  }

  /** Gives the SDK's client, which stays connected. */
  function connect(to = url) {
    let transport;
    const open = async () => {
      const client = new sdk.Client({ name: 'assistant', version: '1.0.0' });
      await client.connect((transport = transportTo(to)));
      client.onerror = (error) => errors.push(error);
      return client;
    };
    return withConsent(open, () => transport);
  }

  return { kept, asked, errors, connect, UnauthorizedError: sdk.UnauthorizedError };
}

/** The text that a tool gives. */
export const callTool = async (client, name) => (await client.callTool({ name, arguments: {} })).content[0].text;

/** Plays a member, whose `client` is logged in, on the consent page of a site without a prefix. */
export async function allow(client, { pathname, search }, fields = {}) {
  const { request } = (await client.get((await client.get(pathname + search)).headers.location)).body;
  return new URL((await client.post('/account/oauth/consent', { request, decision: 'allow', ...fields })).body.url);
}
