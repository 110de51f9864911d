import { FEATURES } from '../../../src/accounts/accounts.settings.js';
import { run } from '../../support/scripted.js';
import { addClient, OAUTH } from '../input/oauth-client.js';
import { MINUTE, PASSWORD, refusal, startSite } from '../site.js';
import { startSsoSite } from '../sso/site.js';
import { KEY } from '../two-factor/support.js';

/** Tables whose rows are nothing but a secret. */
const SECRET_TABLES = ['oauth_tokens', 'recovery'];

test('every table with an owner is exported, or is known to hold only secrets', () => {
  // Memberships and grants are exported by their features, with the names of their organizations and clients.
  const owned = FEATURES.flatMap(({ tables = [] }) => tables).filter(({ owner }) => owner);
  expect(
    owned
      .filter(({ exported }) => !exported)
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['memberships', 'oauth_grants', ...SECRET_TABLES].sort());
  const columns = owned.flatMap(({ exported }) => exported?.columns ?? []);
  expect(columns.filter((name) => /^id$|hash|secret|salt|stamp|token|key/.test(name))).toEqual([]);
});

test("a member gets what an organization's directory has stored of them, and nothing of their colleagues", async () => {
  const site = await startSsoSite({ kind: 'sqlite', accounts: { dataExport: true } });
  try {
    const company = await site.company({ connects: false });
    const [scim, email] = [await site.directory(company), `listed@${company.domain}`];
    const person = await site.account({ email });
    const add = async (userName) => ({ value: (await scim('POST', 'Users', { userName })).body.id });
    const members = [await add(email), await add(`colleague@${company.domain}`)];
    const group = (await scim('POST', 'Groups', { displayName: 'IT', members })).body;
    const { body, text } = await (await site.login(person)).post('/account/export');
    expect(body).toMatchObject({
      provisionedBy: [{ organizationId: company.id }],
      directoryEntries: [{ organizationId: company.id, attributes: { userName: email } }],
      directoryGroups: [{ organizationId: company.id, groupId: group.id }],
    });
    expect(text).not.toContain('colleague@');
  } finally {
    await site.close();
  }
});

test('a confirmed member gets what is stored of them, and no secret', async () => {
  const site = await startSite({
    session: { encryption: { keys: ['k'.repeat(32)] } },
    accounts: {
      ...{ dataExport: true, audit: true, apiKeys: true, twoFactor: true, passkeys: true, newDeviceMail: true },
      ...{ keep: ['cart'], profile: { city: { type: 'text', label: 'City' } } },
      ...{ ...OAUTH, secrets: [KEY] },
      hooks: { onExport: async ({ account }) => ({ orders: [account.id] }) },
    },
  });
  try {
    const [person, other] = [await site.account({ profile: { city: 'Łódź' } }), await site.account()];
    await site.login(other, { remember: true });
    const member = await site.login(person, { remember: true }, site.client({ 'user-agent': 'Mine/1' }));
    await run(member, (session) => void session.set('cart', new Map([['tea', new Set([BigInt(2)])]])));
    await member.post('/account/keys', { name: 'Backup', permissions: 'orders:read' });
    await member.post('/account/email', { email: 'next@example.com', currentPassword: PASSWORD });
    const oauth = await addClient(site);
    await oauth.connect(member);
    await site.service.linkIdentity(person.id, { provider: 'company', subject: 'u-17' });

    site.pass(11 * MINUTE);
    expect(refusal(await member.post('/account/export'))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await member.post('/account/confirm', { currentPassword: PASSWORD });
    const { body, text, headers } = await member.post('/account/export', {}, { accept: 'text/html' });
    expect(headers['content-disposition']).toBe('attachment; filename="account.json"');
    expect(body).toMatchObject({
      account: { id: person.id, email: person.email, profile: { city: 'Łódź' } },
      sessions: [{ userAgent: 'Mine/1' }],
      rememberedLogins: [{ client: { userAgent: 'Mine/1' } }],
      apiKeys: [{ name: 'Backup', permissions: ['orders:read'], usedAt: null }],
      connectedApps: [{ clientId: oauth.id, name: 'Wiki', scopes: ['openid', 'projects:read'] }],
      identities: [{ provider: 'company', subject: 'u-17' }],
      mailedLinks: [{ email: 'next@example.com' }],
      knownDevices: [{ createdAt: expect.stringMatching(/^\d{4}-/) }],
      keptData: { cart: [['tea', ['2']]] },
      activity: expect.arrayContaining([expect.objectContaining({ type: 'keyCreated' })]),
      app: { orders: [person.id] },
    });
    const stored = {
      accounts: 'password_hash, stamp',
      api_keys: 'key_hash',
      remembered: 'id, token_hash',
      links: 'id',
      oauth_clients: 'secret_hash',
      oauth_grants: 'id',
      oauth_tokens: 'id',
    };
    const secrets = [other.id, ...member.cookies.values()];
    for (const [table, columns] of Object.entries(stored)) {
      secrets.push(...(await site.database.query(`SELECT ${columns} FROM latchkey_${table}`)).flatMap(Object.values));
    }
    expect(secrets.filter((secret) => text.includes(secret))).toEqual([]);
    expect((await member.get('/account/activity')).body.entries[0].type).toBe('dataExported');

    const html = { accept: 'text/html' };
    const [, _form] = /action="\/account\/export".*?name="_form" value="([^"]+)"/s.exec(
      (await member.get('/account/data', html)).text,
    );
    const click = async () => (await member.postForm('/account/export', { _form }, html)).body.account.id;
    const events = site.record('dataExported');
    expect([...(await Promise.all([click(), click()])), events.length]).toEqual([person.id, person.id, 1]);
    site.pass(MINUTE);
    expect([await click(), events.length]).toEqual([person.id, 2]);
  } finally {
    await site.close();
  }
});
