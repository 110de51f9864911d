import { Sessions } from '../../../src/accounts/core/session-port.js';
import { NEW_PASSWORD, PASSWORD, restarted, startSite } from '../site.js';
import { addApp, finish, KEY, nextCode, pending } from '../two-factor/support.js';
import { barrier } from '../../support/scripted.js';
import { addKey, show, withSite } from './own-site.js';

const accounts = { passkeys: true, secrets: [KEY], twoFactor: { trustDeviceFor: '30d' } };
async function member(site, more = {}) {
  const person = await site.account();
  const owner = await site.login(person);
  const app = await addApp(site, owner);
  const { key, id } = await addKey(owner, more);
  const remove = async () => expect((await owner.post(`/account/passkeys/${id}/remove`)).status).toBe(200);
  return { person, owner, app, key, remove };
}

test('removing a passkey ends the trust that it gave a browser', () =>
  withSite({ accounts }, async (site) => {
    const { person, key, remove } = await member(site);
    const finder = await pending(site, person);
    expect((await show(finder, 'two-factor', key, {}, { trustDevice: true })).status).toBe(200);
    await remove();
    expect(await site.whoIs(finder)).toBeUndefined();
    expect((await site.tryLogin(person, {}, finder)).status).toBe(401);
  }));

test('removing a passkey ends its remembered login, also after that browser changed the password', () =>
  withSite({ accounts: { passkeys: true } }, async (site) => {
    const person = await site.account();
    const { key, id } = await addKey(await site.login(person));
    const first = site.client();
    expect((await show(first, 'passkeys/login', key, {}, { remember: true })).status).toBe(200);
    const laptop = restarted(first);
    const change = { currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
    expect((await laptop.post('/account/password', change)).status).toBe(200);
    const phone = await site.login({ ...person, password: NEW_PASSWORD });
    expect((await phone.post(`/account/passkeys/${id}/remove`)).status).toBe(200);
    expect(await site.whoIs(laptop)).toBeUndefined();
  }));

test('removing a passkey ends a pending login that it began', () =>
  withSite({ accounts }, async (site) => {
    const { app, key, remove } = await member(site, { verified: false });
    const finder = site.client();
    expect((await show(finder, 'passkeys/login', key, { verified: false })).body.code).toBe('SECOND_FACTOR_REQUIRED');
    await remove();
    expect((await finish(finder, nextCode(site, app))).status).toBe(401);
  }));

test('removing a passkey stops a login by it that waits for beforeLogin', async () => {
  const gate = barrier();
  const beforeLogin = async ({ method }) => void (method === 'passkey' && (await gate.wait()));
  await withSite({ accounts: { ...accounts, hooks: { beforeLogin } } }, async (site) => {
    const { key, remove } = await member(site);
    const finder = site.client();
    const answer = show(finder, 'passkeys/login', key);
    await gate.reached;
    await remove();
    gate.open();
    await answer;
    expect(await site.whoIs(finder)).toBeUndefined();
  });
});

test('a key with no PIN is not both factors by way of remember-me', () =>
  withSite({ accounts: { passkeys: true } }, async (before) => {
    const person = await before.account();
    const { key } = await addKey(await before.login(person), { verified: false });
    const first = before.client();
    expect((await show(first, 'passkeys/login', key, { verified: false }, { remember: true })).status).toBe(200);
    const twoFactor = { requiredFor: 'everyone' };
    const site = await startSite({ database: before.database, accounts: { ...accounts, twoFactor } });
    try {
      const finder = restarted(first).at(site.apps[0].url);
      expect(await site.whoIs(finder)).toBeUndefined();
      await show(finder, 'two-factor', key, { verified: false });
      expect(await site.whoIs(finder)).toBeUndefined();
    } finally {
      await site.close();
    }
  }));

test('removing a passkey ends the logins that a trusted browser has made since', () =>
  withSite({ accounts }, async (site) => {
    const { person, key, remove } = await member(site);
    const finder = await pending(site, person);
    await show(finder, 'two-factor', key, {}, { trustDevice: true });
    await finder.post('/account/logout');
    expect((await site.tryLogin(person, {}, finder)).status).toBe(200);
    await remove();
    expect(await site.whoIs(finder)).toBeUndefined();
  }));

test('a removal that cannot end the logins of its passkey can be repeated, and one that is refused ends none', () =>
  withSite({ accounts: { passkeys: true, emailLogin: false } }, async (site) => {
    const person = await site.account();
    const owner = await site.login(person);
    const { key, id } = await addKey(owner);
    const finder = site.client();
    await show(finder, 'passkeys/login', key);
    const remove = async () => (await owner.post(`/account/passkeys/${id}/remove`)).status;
    const setHash = (hash) => site.database.query(`UPDATE latchkey_accounts SET password_hash = ${hash}`);
    await setHash('NULL');
    expect([await remove(), await site.whoIs(finder)]).toEqual([409, person.username]);
    await setHash("'x'");
    jest.spyOn(site.apps[0].app.get(Sessions), 'revokeWhere').mockRejectedValueOnce(new Error('The store is down.'));
    expect([await remove(), await remove(), await site.whoIs(finder)]).toEqual([500, 200, undefined]);
  }));
