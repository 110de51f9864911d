import { SessionEvents } from 'nest-latchkey';
import { openForm, visit } from '../admin/forms.js';
import { PASSWORD, refusal } from '../site.js';
import { startLargeSite } from './large-site.js';
import { COUNTING_KINDS } from './meter.js';

const SIZE = { accounts: 10, others: 10, sessions: 230, entries: 10, organizations: 10, members: 10, memberships: 2 };

const handlesOf = (devices) => devices.map(({ handle }) => handle);

describe.each(COUNTING_KINDS.slice(0, 1))('an account with many devices, on %s', (kind) => {
  let world, site, heavy, member, admin;
  beforeAll(async () => void ({ site, heavy } = world = await startLargeSite(kind, SIZE)));
  beforeEach(async () => {
    await world.reset();
    [member, admin] = [await site.login(heavy), await site.login(world.boss)];
  });
  afterAll(() => world?.close());

  test('the pages together hold each device once, also when the last one shown is logged out', async () => {
    for (const [client, path] of [
      [member, '/account/sessions'],
      [admin, `/account/admin/${heavy.id}`],
    ]) {
      const all = handlesOf(await site.service.listDevices(heavy.id));
      const pages = [];
      for (let after = ''; after !== null;) {
        const { sessions, next } = (await client.get(`${path}?after=${after}`)).body;
        pages.push(handlesOf(sessions));
        await site.service.revokeDevice(heavy.id, sessions.at(-1).handle);
        after = next;
      }
      expect(pages.map(({ length }) => length)).toEqual([100, 100, all.length - 200]);
      expect(pages.flat()).toEqual(all);
      expect(refusal(await client.get(`${path}?after=x`))).toEqual([400, 'INVALID_INPUT', 'after']);
      expect((await client.get(path, { accept: 'text/html' })).text).toContain(`href="${path}?after=`);
    }
  });

  test("the pages lead back as they led on, and the admin's stays after a logout", async () => {
    const link = ({ text }, rel) => new RegExp(`href="([^"]+)" rel="${rel}"`).exec(text)?.[1];
    let pages;
    for (const [client, path] of [
      [member, '/account/sessions'],
      [admin, `/account/admin/${heavy.id}`],
    ]) {
      pages = [];
      for (let location = path; location; location = link(pages.at(-1), 'next'))
        pages.push(await visit(client, { headers: { location } }));
      expect(pages.map((page) => link(page, 'prev'))).toEqual([undefined, path, pages[1].url]);
    }
    const after = await (await openForm(admin, pages[1], '/sessions/revoke')).send();
    expect(after.url).toBe(`${pages[1].url}&notice=deviceRevoked`);
  });

  test('the first page has the current device, however many were used after it', async () => {
    site.pass(1000);
    await world.copyLogin(await site.login(heavy, { remember: true }));
    const first = (await member.get('/account/sessions')).body;
    const last = (
      await member.get(
        `/account/sessions?after=${(await member.get(`/account/sessions?after=${first.next}`)).body.next}`,
      )
    ).body;
    expect([first.sessions.at(-1).current, last.sessions.some(({ current }) => current)]).toEqual([true, false]);
  });

  test('a refused form on a later page keeps the device that was chosen', async () => {
    const { next } = (await member.get('/account/sessions')).body;
    const { handle } = (await member.get(`/account/sessions?after=${next}`)).body.sessions[0];
    const page = { accept: 'text/html' };
    const [, after] = /name="after" value="([^"]+)"/.exec(
      (await member.get(`/account/sessions?after=${next}`, page)).text,
    );
    const { text } = await member.postForm('/account/sessions/revoke', { handle, after, currentPassword: 'no' }, page);
    expect(text).toContain(`value="${handle}" checked`);
  });

  test('a list with several pages has no default, and its form without a choice ends nothing', async () => {
    const page = { accept: 'text/html' };
    const count = async () => (await site.service.listDevices(heavy.id)).length;
    const [{ text }, before] = [await member.get('/account/sessions', page), await count()];
    expect([text.includes('name="mustChoose"'), text.includes(' checked')]).toEqual([true, false]);
    const sent = await member.postForm(
      '/account/sessions/revoke',
      { mustChoose: '1', currentPassword: PASSWORD },
      page,
    );
    expect([sent.status, await count()]).toEqual([400, before]);
    expect(sent.text).toMatch(/role="alert">Nothing was chosen/);
  });

  test("the handle of another account's remembered login ends nothing", async () => {
    const [{ id: handle }] = await world.query(`SELECT id FROM latchkey_remembered WHERE account_id = '${heavy.id}'`);
    const answer = await admin.post('/account/sessions/revoke', { handle, currentPassword: PASSWORD });
    expect(refusal(answer)).toEqual([404, 'SESSION_NOT_FOUND']);
  });

  test('signing out ends every device, with one event and one entry for each', async () => {
    const entries = () => world.query("SELECT id FROM latchkey_audit WHERE type = 'sessionRevoked'");
    const [all, before, ended] = [await site.service.listDevices(heavy.id), await entries(), []];
    site.apps[0].app.get(SessionEvents).on('destroyed', ({ handle }) => ended.push(handle));
    await site.service.signOut(heavy.id);
    expect(await site.service.listDevices(heavy.id)).toEqual([]);
    expect(ended.sort()).toEqual(handlesOf(all).sort());
    expect(await entries()).toHaveLength(before.length + all.length);
  });
});
