import dns from 'node:dns/promises';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { Body, Controller, Get, HttpCode, Post, Req, Res } from '@nestjs/common';
import { CurrentUser } from 'nest-latchkey';
import { Scopes } from 'nest-latchkey/accounts';
import * as openid from 'openid-client';
import { HOST_METADATA, callTool, mcpHost } from '../../support/mcp-host.js';
import { HOUR } from '../site.js';
import { divertHttps, startListener } from '../sso/listener.js';
import { CALLBACK, ORIGIN, startOAuthSite } from './site.js';

async function serve(user, request, response, body) {
  const [req, res] = [request.raw ?? request, response.raw ?? response];
  const server = new McpServer({ name: 'projects', version: '1.0.0' });
  server.registerTool('whoami', {}, () => ({ content: [{ type: 'text', text: user.id }] }));
  const transport = new StreamableHTTPServerTransport({});
  res.on('close', () => void server.close());
  await server.connect(transport);
  await transport.handleRequest(req, res, body);
}

@Controller('mcp')
class McpController {
  @Scopes('projects:read') @Post() read(@CurrentUser() user, @Req() req, @Res() res, @Body() body) {
    return serve(user, req, res, body);
  }
  @Scopes('projects:write') @Post('editing') write(@CurrentUser() user, @Req() req, @Res() res, @Body() body) {
    return serve(user, req, res, body);
  }
  @Scopes('projects:read') @Get(['', 'editing']) @HttpCode(405) noStream() {}
}

let listener;
beforeAll(async () => (listener = await startListener()));
afterEach(() => jest.restoreAllMocks());
afterAll(() => listener.close());

describe.each([
  { adapter: 'express', prefix: '', instances: 1, resources: ['/'], method: 'none' },
  { adapter: 'express', prefix: '/v1', instances: 2, resources: ['/mcp'], method: 'client_secret_post' },
  { adapter: 'fastify', prefix: '', instances: 1, resources: ['/mcp'], method: undefined },
  { adapter: 'fastify', prefix: '/v1', instances: 2, resources: ['/mcp'], method: 'none' },
])('on $adapter, under the prefix "$prefix", with $instances instances', ({ resources, method, ...setUp }) => {
  const { prefix } = setUp;
  const url = `${ORIGIN}${prefix}/mcp`;
  let site;
  beforeAll(async () => {
    site = await startOAuthSite({ ...setUp, oauth: { resources }, controllers: [McpController] });
  });
  afterAll(() => site?.close());

  async function member() {
    const [person, client] = [await site.account(), site.client()];
    await client.post(`${prefix}/account/login`, { login: person.username, password: person.password });
    return { ...person, client };
  }

  describe.each([1, 2])('version %d of the MCP SDK', (version) => {
    async function begin(options = {}) {
      const person = await member();
      const browse = (to) => site.decide(person.client, to);
      const host = mcpHost(version, { url, fetch: site.fetch, browse, ...options });
      return { person, host, client: await host.connect() };
    }

    test('registers, gets consent, calls a tool, and refreshes', async () => {
      const { person, host, client } = await begin({ metadata: { token_endpoint_auth_method: method } });
      expect(await callTool(client, 'whoami')).toBe(person.id);
      const first = host.kept.tokens;
      site.pass(HOUR);
      expect(await callTool(client, 'whoami')).toBe(person.id);
      expect(host.kept.tokens.refresh_token).not.toBe(first.refresh_token);
      expect(host.kept.tokens.scope).toBe('projects:read');
      expect(host.asked).toMatchObject([{ resource: resources[0] === '/' ? ORIGIN : url }]);
      expect(host.errors).toEqual([]);
      await client.close();
    });

    test('goes by the URL of its metadata, which a refresh does not fetch', async () => {
      const clientMetadataUrl = `https://assistant.example/${version}.json`;
      listener.reset();
      listener.paths[`/${version}.json`] = { ...HOST_METADATA, client_id: clientMetadataUrl };
      divertHttps(listener);
      jest.spyOn(dns, 'resolve4').mockResolvedValue(['93.184.216.34']);
      jest.spyOn(dns, 'resolve6').mockResolvedValue([]);
      const { person, host, client } = await begin({ clientMetadataUrl });
      site.pass(HOUR);
      expect(await callTool(client, 'whoami')).toBe(person.id);
      expect(host.asked).toMatchObject([{ client_id: clientMetadataUrl }]);
      expect(listener.requests).toHaveLength(1);
      await client.close();
    });

    test('steps up to a scope that it lacks, and keeps the one that it had', async () => {
      const { person, host, client } = await begin();
      await client.close();
      if (version === 1) {
        // While it has a refresh token it only refreshes, which can add no scope.
        await expect(host.connect(`${url}/editing`)).rejects.toThrow('403 after trying upscoping');
        delete host.kept.tokens.refresh_token;
      }
      const editor = await host.connect(`${url}/editing`);
      expect(await callTool(editor, 'whoami')).toBe(person.id);
      expect(host.kept.tokens.scope.split(' ').sort()).toEqual(['projects:read', 'projects:write']);
      expect(host.asked).toHaveLength(2);
      await editor.close();
    });

    test('registers anew once an admin has removed it', async () => {
      const { person, host, client } = await begin();
      await client.close();
      await site.clients.remove(host.kept.clientInformation.client_id);
      const again = await host.connect();
      expect(await callTool(again, 'whoami')).toBe(person.id);
      expect(new Set(host.asked.map((it) => it.client_id)).size).toBe(2);
      await again.close();
    });
  });

  describe('openid-client', () => {
    const scope = 'openid projects:read';
    async function discover(fields, algorithm) {
      const { clientId, clientSecret } = await site.oauthClient(fields);
      const options = { [openid.customFetch]: site.fetch, execute: [openid.enableNonRepudiationChecks], algorithm };
      const method = clientSecret && openid.ClientSecretBasic(clientSecret);
      return openid.discovery(new URL(site.issuer), clientId, undefined, method, options);
    }

    test('logs in with the code flow, refreshes and revokes', async () => {
      const [person, config] = [await member(), await discover({ confidential: true }, 'oidc')];
      const pkceCodeVerifier = openid.randomPKCECodeVerifier();
      const challenge = await openid.calculatePKCECodeChallenge(pkceCodeVerifier);
      const asked = { redirect_uri: CALLBACK, scope, code_challenge: challenge, code_challenge_method: 'S256' };
      const back = await site.decide(person.client, openid.buildAuthorizationUrl(config, asked));
      const first = await openid.authorizationCodeGrant(config, back, { pkceCodeVerifier });
      expect(first.claims()).toMatchObject({ iss: `${ORIGIN}${prefix}/account/oauth`, sub: person.id });
      const tokens = await openid.refreshTokenGrant(config, first.refresh_token);
      expect(await openid.fetchUserInfo(config, tokens.access_token, person.id)).toEqual({ sub: person.id });
      expect((await site.bearer(tokens).get(`${prefix}/mcp`)).status).toBe(405);
      await openid.tokenRevocation(config, tokens.refresh_token);
      expect((await site.bearer(tokens).get(`${prefix}/mcp`)).status).toBe(401);
    });

    test('logs in with the device flow', async () => {
      const [person, config] = [await member(), await discover({ redirectUris: [] }, 'oauth2')];
      const asked = await openid.initiateDeviceAuthorization(config, { scope });
      const { user_code, verification_uri: page } = asked;
      expect(page).toBe(`${ORIGIN}${prefix}/account/oauth/device`);
      await person.client.post(new URL(page).pathname, { user_code });
      await person.client.post(`${new URL(page).pathname}/consent`, { user_code, decision: 'allow' });
      const tokens = await openid.pollDeviceAuthorizationGrant(config, { ...asked, interval: 0.001 });
      expect(tokens.claims().sub).toBe(person.id);
      expect((await site.bearer(tokens).get(`${prefix}/mcp`)).status).toBe(405);
    });
  });
});
