import { once } from 'node:events';
import { Controller, Sse } from '@nestjs/common';
import { Authenticated, Public, Session } from 'nest-latchkey';
import { AccountsService, ApiKeysService, OrgPermissions, OrgRoles } from 'nest-latchkey/accounts';
import { Subject, finalize, startWith } from 'rxjs';
import { OtherContexts } from '../../../src/contexts/other-contexts.js';
import { startOrganizationSite } from '../organizations/site.js';
import { MINUTE, restarted } from '../site.js';

const news = new Subject();
let running = 0;

function events() {
  running++;
  return news.pipe(
    startWith({ data: 'hello' }),
    finalize(() => running--),
  );
}

@Controller('streams')
class StreamsController {
  @Authenticated() @Sse('closed') closed() {
    return events();
  }
  @Sse('by-default') byDefault() {
    return events();
  }
  @Public() @Sse('open') open() {
    return events();
  }
  @OrgPermissions('projects:read') @Sse('o/:organization') ofOrganization() {
    return events();
  }
  @OrgRoles('admin') @Sse('admins/:organization') ofAdmins() {
    return events();
  }
  @Authenticated() @Sse('regenerating') async regenerating(@Session() session) {
    await session.regenerate();
    return events();
  }
}

let site;
beforeAll(async () => {
  site = await startOrganizationSite({
    instances: 2,
    controllers: [StreamsController],
    session: { requireLogin: true },
  });
});
afterAll(() => site?.close());

/** The periodic check of the instance that has the streams. */
const check = () => site.apps[0].app.get(OtherContexts).sockets.check();

/** `hears()` sends an event, and gives whether it has arrived before the stream's end. */
async function listen(client, path) {
  const response = await client.open('GET', `/streams/${path}`);
  let text = '';
  response.setEncoding('utf8').on('data', (piece) => (text += piece));
  const end = once(response, 'end').then(
    () => false,
    () => false,
  );
  async function sees(word) {
    while (!text.includes(word)) if (!(await Promise.race([once(response, 'data'), end]))) return false;
    return true;
  }
  expect(await sees('hello')).toBe(true);
  let serial = 0;
  return {
    end,
    hears: () => (news.next({ data: `news ${++serial}.` }), sees(`news ${serial}.`)),
    close: () => response.destroy(),
  };
}

test.each(['closed', 'by-default'])(
  'a stream on the route "%s" ends at its logout, and its handler with it',
  async (path) => {
    const { client } = await site.person();
    const stream = await listen(client, path);
    await check();
    expect(await stream.hears()).toBe(true);
    await client.post('/account/logout');
    await stream.end;
    expect(running).toBe(0);
  },
);

test('a suspension on another instance ends it at the next check, and leaves the others', async () => {
  const [leaving, staying] = [await site.person(), await site.person()];
  const streams = [await listen(leaving.client, 'closed'), await listen(staying.client, 'closed')];
  await site.apps[1].app.get(AccountsService).suspend(leaving.id);
  await check();
  expect([await streams[0].hears(), await streams[1].hears()]).toEqual([false, true]);
  streams[1].close();
});

test('a stream that remember-me has signed in ends at a suspension', async () => {
  const person = await site.account();
  const stream = await listen(restarted(await site.login(person, { remember: true })), 'closed');
  await check();
  expect(await stream.hears()).toBe(true);
  await site.apps[1].app.get(AccountsService).suspend(person.id);
  await check();
  expect(await stream.hears()).toBe(false);
});

test('a stream whose handler replaces the id goes on until the logout', async () => {
  const { client } = await site.person();
  const before = client.cookies.get('sid');
  const stream = await listen(client, 'regenerating');
  expect(client.cookies.get('sid')).not.toBe(before);
  // The old id has stopped leading to the new one.
  site.pass(5 * MINUTE);
  await check();
  expect(await stream.hears()).toBe(true);
  await client.post('/account/logout');
  expect(await stream.hears()).toBe(false);
});

test("a key's stream ends when the key is revoked", async () => {
  const [{ id }, keys] = [await site.account(), site.apps[0].app.get(ApiKeysService)];
  const key = await keys.create(id, { name: 'Feed' });
  const stream = await listen(site.client({ authorization: `Bearer ${key.key}` }), 'closed');
  await check();
  expect(await stream.hears()).toBe(true);
  await keys.revoke(id, key.id);
  expect(await stream.hears()).toBe(false);
});

test.each([
  ['the membership', (id, accountId) => site.organizations.removeMember(id, accountId)],
  ['the permission', (id, accountId) => site.organizations.setRoles(id, accountId, ['guest'])],
])("an organization's stream ends with %s", async (_, lose) => {
  const organization = await site.organization();
  const { id, client } = await site.person(organization);
  const stream = await listen(client, `o/${organization.slug}`);
  await check();
  expect(await stream.hears()).toBe(true);
  await lose(organization.id, id);
  await stream.end;
  expect(await stream.hears()).toBe(false);
});

test('a stream with @OrgRoles() ends at a demotion', async () => {
  const organization = await site.organization();
  const { id, client } = await site.person(organization, ['admin']);
  const stream = await listen(client, `admins/${organization.slug}`);
  await check();
  expect(await stream.hears()).toBe(true);
  await site.organizations.setRoles(organization.id, id, ['member']);
  await check();
  expect(await stream.hears()).toBe(false);
});

test('a stream on an open route goes on', async () => {
  const { client } = await site.person();
  const stream = await listen(client, 'open');
  await client.post('/account/logout');
  await check();
  expect(await stream.hears()).toBe(true);
  stream.close();
});
