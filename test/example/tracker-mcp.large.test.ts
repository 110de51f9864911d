import { AccountsService, OrganizationsService } from 'nest-latchkey/accounts';
import { someone } from '../accounts/site.js';
import { startTracker } from '../browser/running-tracker.js';
import { Client } from '../support/client.js';
import { allow, callTool, mcpHost } from '../support/mcp-host.js';

let tracker, organizations, acme, globex, owner;

async function member() {
  const person = someone();
  const { id } = await tracker.app.get(AccountsService).create(person);
  const browser = new Client(tracker.baseUrl, { accept: 'application/json' });
  await browser.post('/account/login', { login: person.username, password: person.password });
  return { id, browser };
}

beforeAll(async () => {
  tracker = await startTracker();
  organizations = tracker.app.get(OrganizationsService);
  owner = await member();
  acme = await organizations.create({ name: 'Acme', ownerId: owner.id });
  globex = await organizations.create({ name: 'Globex', ownerId: owner.id });
  await owner.browser.post('/acme/tasks', { title: 'Plan the launch' });
  await owner.browser.post('/globex/tasks', { title: 'Buy Acme' });
});
afterAll(() => tracker?.close());

async function connect(version, { browser }, organization) {
  const browse = (url) => allow(browser, url, { organization: organization.id });
  const host = mcpHost(version, { url: `${tracker.baseUrl}/mcp`, browse });
  return { host, client: await host.connect() };
}

const titles = async (client) => JSON.parse(await callTool(client, 'list_tasks')).map(({ title }) => title);

test.each([1, 2])('version %d of the SDK lists the tasks of one organization, until it is revoked', async (version) => {
  const [inAcme, inGlobex] = [await connect(version, owner, acme), await connect(version, owner, globex)];
  expect([await titles(inAcme.client), await titles(inGlobex.client)]).toEqual([['Plan the launch'], ['Buy Acme']]);
  expect(inAcme.host.errors).toEqual([]);
  const bearer = new Client(tracker.baseUrl, { authorization: `Bearer ${inAcme.host.kept.tokens.access_token}` });
  expect((await bearer.get('/acme/tasks.json')).status).toBe(401);

  const { apps } = (await owner.browser.get('/account/apps')).body;
  const revoke = ({ id }) =>
    owner.browser.post(`/account/apps/${apps.find(({ organization }) => organization.id === id).id}/revoke`);
  await revoke(acme);
  await expect(titles(inAcme.client)).rejects.toBeInstanceOf(inAcme.host.UnauthorizedError);
  expect(await titles(inGlobex.client)).toEqual(['Buy Acme']);
  await Promise.all([revoke(globex), inAcme.client.close(), inGlobex.client.close()]);
});

test("a viewer's assistant stops when the viewer is removed", async () => {
  const viewer = await member();
  await organizations.addMember(acme.id, viewer.id, ['viewer']);
  const { client } = await connect(2, viewer, acme);
  expect(await titles(client)).toEqual(['Plan the launch']);
  await organizations.removeMember(acme.id, viewer.id);
  await expect(titles(client)).rejects.toThrow(/ORGANIZATION_NOT_FOUND|Unauthorized/);
  await client.close();
});
