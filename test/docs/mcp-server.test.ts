import * as mcp from '@modelcontextprotocol/sdk/server/mcp.js';
import * as streamableHttp from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import * as sessionsPackage from 'nest-latchkey';
import * as accountsPackage from 'nest-latchkey/accounts';
import { startSite } from '../accounts/site.js';
import { KEY } from '../accounts/two-factor/support.js';
import { guideOptions, runGuide } from '../client/guides.js';
import { allow, callTool, mcpHost } from '../support/mcp-host.js';

const ORIGIN = 'http://localhost:3000';
const packages = {
  'nest-latchkey': sessionsPackage,
  'nest-latchkey/accounts': accountsPackage,
  '@modelcontextprotocol/sdk/server/mcp.js': mcp,
  '@modelcontextprotocol/sdk/server/streamableHttp.js': streamableHttp,
};

let site;

beforeAll(async () => {
  const { accounts } = guideOptions('With OAuth for MCP, among the imports of AppModule');
  const { McpController } = runGuide('src/mcp.controller.ts', {}, {}, packages);
  site = await startSite({
    kind: 'sqlite',
    adapter: 'express',
    // The guide takes the secret from the environment.
    accounts: { ...accounts, secrets: [KEY] },
    controllers: [McpController],
  });
});
afterAll(() => site?.close());

function toSite(url, init) {
  const { origin, pathname } = new URL(url);
  if (origin !== ORIGIN) throw new Error(`The client has called ${url}.`);
  return fetch(site.apps[0].url + pathname, init);
}

test("a client that has only the guide's URL lists the user's projects, until they revoke it", async () => {
  const person = await site.account();
  const browser = await site.login(person);
  const host = mcpHost(2, { url: `${ORIGIN}/mcp`, fetch: toSite, browse: (url) => allow(browser, url) });
  const client = await host.connect();
  expect(await callTool(client, 'list_projects')).toBe(`${person.username} has one project: Apollo.`);
  expect(host.errors).toEqual([]);

  const [app] = (await browser.get('/account/apps')).body.apps;
  await browser.post(`/account/apps/${app.id}/revoke`);
  await expect(callTool(client, 'list_projects')).rejects.toBeInstanceOf(host.UnauthorizedError);
  await client.close();
});
