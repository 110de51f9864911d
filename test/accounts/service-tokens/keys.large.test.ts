import { AccountsService, ApiKeysService } from 'nest-latchkey/accounts';
import { SigningKeys } from '../../../src/accounts/features/signing-keys/signing-keys.js';
import { Clock } from '../../../src/session/clock.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, MINUTE, someone, startSite } from '../site.js';
import { kidOf, kidsAt, startOtherService, TokenController } from './support.js';

const [OLD, NEW] = ['o'.repeat(32), 'n'.repeat(32)];
const PERIOD = 30 * DAY;
const UNKNOWN_KEY = 'ERR_JWKS_NO_MATCHING_KEY';

describe.each(databaseKinds)('the keys of service tokens on %s', (kind) => {
  const running = [];
  let database, first, second, changed, dropped, userId, authorization;
  let now = Math.ceil(Date.now() / PERIOD) * PERIOD;

  async function boot(secrets) {
    const accounts = { serviceTokens: true, apiKeys: true, secrets };
    const site = await startSite({ database, accounts, controllers: [TokenController] });
    running.push(site);
    const [{ app, url }] = site.apps;
    app.get(Clock).now = () => now;
    const issue = async () => (await site.client({ authorization }).post('/token')).body.token;
    return { app, url, issue, client: site.client(), kids: () => kidsAt(site.client()) };
  }

  function serviceAt({ url }) {
    const service = startOtherService(url);
    running.push(service);
    return (token) => service.check(token, now);
  }

  const rows = () => database.query('SELECT * FROM latchkey_signing_keys');

  beforeAll(async () => {
    database = await createDatabase(kind);
    [first, second] = await Promise.all([boot([OLD]), boot([OLD])]);
    [changed, dropped] = [await boot([NEW, OLD]), await boot([NEW])];
    userId = (await first.app.get(AccountsService).create(someone())).id;
    authorization = `Bearer ${(await first.app.get(ApiKeysService).create(userId, { name: 'Script' })).key}`;
  });
  // Each test begins a day into a period that has no keys yet.
  beforeEach(async () => {
    now = (Math.floor(now / PERIOD) + 1) * PERIOD + DAY;
    await database.query('DELETE FROM latchkey_signing_keys');
  });
  afterAll(async () => {
    await Promise.all(running.map((it) => it.close()));
    await database?.drop();
  });

  test('instances that make their first key at once agree on it', async () => {
    const tokens = await Promise.all([first, second, first, second].map(({ issue }) => issue()));
    expect(new Set(tokens.map(kidOf)).size).toBe(1);
    expect(await rows()).toHaveLength(2);
    expect(await first.kids()).toEqual(await second.kids());
    const check = serviceAt(second);
    for (const token of tokens) expect(await check(token)).toBe(userId);
  });

  test('another service takes every token across months, also one signed just before a rotation', async () => {
    const [check, signers] = [serviceAt(second), []];
    for (let month = 0; month < 4; month++) {
      // The service has fetched the keys so recently that it will not ask again for an unknown one.
      now = (Math.floor(now / PERIOD) + 1) * PERIOD - 5000;
      const before = await first.issue();
      expect(await check(before)).toBe(userId);
      now += 10_000;
      const after = await second.issue();
      expect(kidOf(after)).not.toBe(kidOf(before));
      expect([await check(after), await check(before)]).toEqual([userId, userId]);
      expect(await first.kids()).toEqual(expect.arrayContaining([kidOf(before), kidOf(after)]));
      signers.push(kidOf(before));
    }
    expect((await first.kids()).filter((kid) => signers.includes(kid))).toEqual(signers.slice(-1));
    await first.app.get(AccountsService).sweep();
    expect(await rows()).toHaveLength(3);

    now += 365 * DAY;
    const late = await first.issue();
    expect([await check(late), (await first.kids()).length]).toEqual([userId, 2]);
    now += 5 * MINUTE;
    expect(await check(late)).toBe('ERR_JWT_EXPIRED');
  });

  test('no token fails while instances get a new secret, and dropping the old one withdraws its keys', async () => {
    const [byOld, byChanged, byDropped] = [first, changed, dropped].map(serviceAt);
    const [old, oldKids] = [await first.issue(), await first.kids()];
    expect(await byOld(old)).toBe(userId);
    now += 1000;
    const during = await changed.issue();
    expect([await byOld(during), await byChanged(during), await byChanged(old)]).toEqual([userId, userId, userId]);

    now += HOUR - 1000;
    const last = await changed.issue();
    expect([kidOf(last), await byChanged(last)]).toEqual([kidOf(old), userId]);
    now += MINUTE;
    const fresh = await changed.issue();
    expect(oldKids).not.toContain(kidOf(fresh));
    expect([await byChanged(fresh), await byDropped(fresh)]).toEqual([userId, userId]);
    expect(await byDropped(last)).toBe(UNKNOWN_KEY);
    expect((await dropped.kids()).filter((kid) => oldKids.includes(kid))).toEqual([]);
  });

  test('a secret that is replaced outright signs nothing more', async () => {
    const old = await first.issue();
    now += 1000;
    const [fresh, check] = [await dropped.issue(), serviceAt(dropped)];
    expect([await check(fresh), await check(old)]).toEqual([userId, UNKNOWN_KEY]);
  });

  test('a key whose row is gone is replaced within a minute', async () => {
    const lost = kidOf(await first.issue());
    await database.query('DELETE FROM latchkey_signing_keys');
    now += MINUTE;
    const kid = kidOf(await first.issue());
    expect(kid).not.toBe(lost);
    expect(await second.kids()).toContain(kid);
  });

  test('a private key is neither stored in the clear nor published', async () => {
    const keys = await first.app.get(SigningKeys).current('serviceToken');
    const { body, text, setCookies } = await first.client.get('/account/jwks');
    const [x, y, kid] = Array(3).fill(expect.any(String));
    const publicKey = { kty: 'EC', crv: 'P-256', alg: 'ES256', use: 'sig', x, y, kid };
    expect([body, setCookies]).toEqual([{ keys: [publicKey, publicKey] }, []]);
    const stored = await rows();
    const decoded = stored.map((row) => Buffer.from(row.private_key.split('.').at(-1), 'base64url'));
    for (const { d } of keys) expect(text + JSON.stringify(stored) + decoded.join()).not.toContain(d);

    now += MINUTE;
    expect(await first.app.get(SigningKeys).current('serviceToken')).toBe(keys);
  });
});
