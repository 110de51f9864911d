import passport from 'passport';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route } from '../../support/scripted.js';
import { DAY, refusal, startSite } from '../site.js';
import { addApp, enrolled, KEY } from '../two-factor/support.js';

const staff = new Set();
const rolesBy = (id) => (staff.has(id) ? ['boss'] : []);
const accounts = {
  twoFactor: { requiredFor: ['admin'] },
  secrets: [KEY],
  audit: true,
  impersonation: true,
  apiKeys: true,
};
let site;
let lookups = 0;

const readings = {
  rolesOf: { rolesOf: async ({ id }) => rolesBy(id) },
  loadUser: { loadUser: async (id) => (lookups++, { ...(await site.service.findById(id)), roles: rolesBy(id) }) },
};

describe.each(Object.keys(readings))('a role that only %s gives', (reading) => {
  beforeAll(async () => {
    site = await startSite({ accounts, session: { ...readings[reading], roleHierarchy: { boss: ['admin'] } } });
  });
  afterAll(() => site?.close());

  async function admin() {
    const person = await enrolled(site);
    staff.add(person.id);
    return person;
  }

  test('needs a second factor at a login, in a running session and for a key', async () => {
    const person = await site.account();
    const member = await site.login(person);
    const { key } = (await member.post('/account/keys', { name: 'Export' })).body;
    const script = site.client({ authorization: `Bearer ${key}` });
    lookups = 0;
    expect([await site.whoIs(member), await site.whoIs(script)]).toEqual([person.username, person.username]);
    expect(lookups).toBe(reading === 'loadUser' ? 2 : 0);

    staff.add(person.id);
    expect(refusal(await site.tryLogin(person))).toEqual([401, 'SECOND_FACTOR_SETUP_REQUIRED']);
    expect([(await member.get('/account/admin')).status, await site.whoIs(script)]).toEqual([401, undefined]);
    await addApp(site, member);
    expect((await member.get('/account/admin')).status).toBe(200);
    expect(refusal(await member.post('/account/totp/remove'))).toEqual([409, 'LAST_FACTOR']);
  });

  test('can impersonate, and cannot be impersonated', async () => {
    const [{ client }, other, member] = [await admin(), await admin(), await site.account()];
    expect(refusal(await client.post(`/account/admin/${other.id}/impersonate`))).toEqual([403, 'CANNOT_IMPERSONATE']);
    const page = await client.get(`/account/admin/${other.id}`, { accept: 'text/html' });
    expect([page.status, page.text.includes('/impersonate')]).toEqual([200, false]);
    await client.post(`/account/admin/${member.id}/impersonate`);
    expect(await site.whoIs(client)).toBe(member.username);
    staff.add(member.id);
    expect(await site.whoIs(client)).toBeUndefined();
  });

  test('shows the link to the admin area, and keeps the account from a purge', async () => {
    const [{ id, client }, member] = [await admin(), await site.account()];
    expect((await client.get('/account', { accept: 'text/html' })).text).toContain('href="/account/admin"');
    site.pass(40 * DAY);
    await site.service.purgeIdle('30d');
    expect([(await site.service.findById(id))?.id, await site.service.findById(member.id)]).toEqual([id, undefined]);
  });
});

test("a role that only passport's deserializer gives needs a second factor", async () => {
  forgetSerializers();
  passport.serializeUser(({ id }, done) => done(null, id));
  passport.deserializeUser((id, done) => done(null, { id, username: 'known', roles: staff.has(id) ? ['admin'] : [] }));
  site = await startSite({ accounts, session: { passport: true } });
  try {
    const [{ id }, client] = [await site.account(), site.client()];
    await client.post(route((_session, req) => call(req, 'logIn', { id })));
    expect(await site.whoIs(client)).toBe('known');
    staff.add(id);
    expect((await client.get('/account/admin')).status).toBe(401);
  } finally {
    await site.close();
  }
});
