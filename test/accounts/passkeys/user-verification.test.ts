import { createDatabase, databaseKinds } from '../../support/databases.js';
import { refusal, restarted, startSite } from '../site.js';
import { addApp, finish, KEY, nextCode, pending } from '../two-factor/support.js';
import { Authenticator } from './authenticator.js';

const NO_PIN = { verified: false };
const ONE_FACTOR = [401, 'ONE_FACTOR_ONLY'];
const ASKS_FOR_CODE = [401, 'SECOND_FACTOR_REQUIRED'];

async function addKey(client, more = NO_PIN) {
  const key = new Authenticator();
  const { body } = await client.post('/account/passkeys/options');
  expect((await client.post('/account/passkeys', { credential: key.create(body, more) })).status).toBe(200);
  return key;
}

async function show(client, route, key, more?, fields = {}) {
  const { body } = await client.post('/account/passkeys/login/options');
  return client.post(`/account/${route}`, { credential: key.get(body, more), ...fields });
}

/** The account has no recovery code left, so the key is all that it can show. */
async function withKey(site) {
  const person = await site.account();
  const member = await site.login(person);
  const key = await addKey(member);
  await site.database.query(`DELETE FROM latchkey_recovery WHERE account_id = '${person.id}'`);
  return { ...person, member, key };
}

describe.each(databaseKinds)('a key that was added without a PIN, on %s', (kind) => {
  let site;
  const alone = (key, client = site.client()) => show(client, 'passkeys/login', key);
  beforeAll(async () => {
    const twoFactor = { trustDeviceFor: '30d' };
    site = await startSite({ kind, accounts: { passkeys: true, secrets: [KEY], twoFactor } });
  });
  afterAll(() => site.close());

  test('is one factor until it shows a PIN after the password, which raises no other key', async () => {
    const person = await withKey(site);
    const spare = await addKey(person.member);
    const refused = await alone(person.key);
    expect([...refusal(refused), refused.body.message]).toEqual([
      ...ONE_FACTOR,
      expect.stringContaining('another way'),
    ]);
    expect(refused.body.message).toContain('was added without');
    expect((await show(await pending(site, person), 'two-factor', person.key, NO_PIN)).status).toBe(200);
    expect(refusal(await alone(person.key))).toEqual(ONE_FACTOR);
    expect((await show(await pending(site, person), 'two-factor', person.key)).status).toBe(200);
    expect((await alone(person.key)).status).toBe(200);
    expect(refusal(await show(site.client(), 'passkeys/login', person.key, NO_PIN))).toEqual(ONE_FACTOR);
    expect(refusal(await alone(spare))).toEqual(ONE_FACTOR);
  });

  test('confirms a step, which does not raise it', async () => {
    const { member, key } = await withKey(site);
    expect((await show(member, 'confirm', key)).status).toBe(200);
    await addApp(site, member);
    expect(refusal(await alone(key))).toEqual(ASKS_FOR_CODE);
  });

  test('is raised when a right code follows its PIN', async () => {
    const { member, key } = await withKey(site);
    const [app, withoutPin, client] = [await addApp(site, member), site.client(), site.client()];
    await show(withoutPin, 'passkeys/login', key, NO_PIN);
    expect((await finish(withoutPin, nextCode(site, app))).status).toBe(200);
    expect(refusal(await alone(key, client))).toEqual(ASKS_FOR_CODE);
    expect((await show(client, 'two-factor', key)).status).toBe(400);
    expect((await finish(client, 'not a code')).status).toBe(401);
    expect(refusal(await alone(key))).toEqual(ASKS_FOR_CODE);
    expect((await finish(client, nextCode(site, app))).status).toBe(200);
    expect((await alone(key)).status).toBe(200);
  });

  test('is not raised by a trusted browser, which may be found with it', async () => {
    const person = await withKey(site);
    const laptop = await pending(site, person);
    await show(laptop, 'two-factor', person.key, NO_PIN, { trustDevice: true });
    expect((await alone(person.key, restarted(laptop))).status).toBe(200);
    expect(refusal(await alone(person.key))).toEqual(ONE_FACTOR);
  });

  test('is stored so that the last release reads the same transports, and a row of that release is both factors', async () => {
    const { id, key, member } = await withKey(site);
    const where = `WHERE account_id = '${id}'`;
    const [{ transports }] = await site.database.query(`SELECT transports FROM latchkey_passkeys ${where}`);
    const { allowCredentials } = (await member.post('/account/passkeys/login/options')).body;
    expect([transports.split(',').filter(Boolean), allowCredentials[0].transports]).toEqual([['usb'], ['usb']]);
    for (const stored of ['usb', '']) {
      await site.database.query(`UPDATE latchkey_passkeys SET transports = '${stored}' ${where}`);
      expect((await alone(key)).status).toBe(200);
    }
  });
});

test('without twoFactor the key logs in alone, and a login that it had remembered does not raise it later', async () => {
  const database = await createDatabase();
  const before = await startSite({ database, accounts: { passkeys: true } });
  const twoFactor = { requiredFor: 'everyone' };
  const after = await startSite({ database, accounts: { passkeys: true, twoFactor, secrets: [KEY] } });
  try {
    const [{ key }, finder] = [await withKey(before), before.client()];
    expect((await show(finder, 'passkeys/login', key, {}, { remember: true })).status).toBe(200);
    expect(await after.whoIs(finder.copy())).toBeUndefined();
    const again = before.client();
    await show(again, 'passkeys/login', key, {}, { remember: true });
    const remembered = restarted(again).at(after.apps[0].url);
    expect(await after.whoIs(remembered)).toBeUndefined();
    await show(remembered, 'two-factor', key);
    expect(refusal(await show(after.client(), 'passkeys/login', key))).toEqual(ONE_FACTOR);
  } finally {
    await Promise.all([before.close(), after.close()]);
    await database.drop();
  }
});
