import { randomUUID } from 'node:crypto';
import { OrganizationsService } from 'nest-latchkey/accounts';
import { Device, offerIn } from '../../support/device.js';
import { startProvider } from '../../support/oidc-provider.js';
import { run } from '../../support/scripted.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { DAY, MINUTE, NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';
import {
  addApp,
  codeAt,
  enrolled,
  finish,
  KEY,
  nextCode,
  nowAt,
  PayoutController,
  pending,
} from '../two-factor/support.js';
import { newClient, queryOf } from './access-token.js';

const [ID, REMEMBER, PROOF, DEMAND] = ['sid', 'remember', 'binding', 'binding_demand'].map((name) => `__Host-${name}`);
const DEMANDED = [403, 'DEVICE_SIGNATURE_REQUIRED'];

let site, provider, person;
beforeAll(async () => {
  provider = await startProvider({ accounts: {} });
  site = await startSite({
    instances: 2,
    controllers: [PayoutController],
    session: { deviceBinding: true },
    accounts: {
      allowPrivateAddresses: true,
      apiKeys: true,
      audit: true,
      impersonation: true,
      oauth: { scopes: { drafts: 'See your drafts' } },
      organizations: true,
      passkeys: true,
      providers: { company: provider.options },
      scim: true,
      sso: true,
      secrets: [KEY],
      twoFactor: { trustDeviceFor: '30d' },
    },
  });
});
afterAll(() => Promise.all([site?.close(), provider?.close()]));
beforeEach(async () => void (person = await site.account()));

const device = (client = site.client()) => new Device(client.url, client.headers, { now: () => nowAt(site) });
const signedIn = (more = {}) => site.login(person, more, device());
const remembered = () => signedIn({ remember: true });
const isBound = (client) => run(client, (session) => session.authentication.deviceBound);
const whoAre = (...clients) => Promise.all(clients.map(site.whoIs));

/** As after the browser was closed. */
function withoutSession(client) {
  client.cookies.delete(ID);
  return client;
}

async function expectOnlyOwnerLasts(owner, username = person.username) {
  const copies = [owner.copy(), withoutSession(owner.copy())];
  site.pass(10 * MINUTE);
  expect(await whoAre(...copies)).toEqual([undefined, undefined]);
  expect([await site.whoIs(owner), await isBound(owner)]).toEqual([username, true]);
}

describe('remember-me', () => {
  const rows = () => site.database.query(`SELECT * FROM latchkey_remembered WHERE account_id = '${person.id}'`);

  test("a lapsed copy is a guest's, and neither replaces the token nor counts as a theft", async () => {
    const [owner, thefts] = [await remembered(), site.record('rememberTheft')];
    const [copy, before] = [owner.copy(), await rows()];
    site.pass(10 * MINUTE);
    expect(await whoAre(copy.copy(), withoutSession(copy.copy()))).toEqual([undefined, undefined]);
    await copy.copy().post('/account/logout');
    expect([before.length, await rows()]).toEqual([1, before]);

    // By now the copy's token is two behind.
    for (let visit = 0; visit < 4; visit++) {
      site.pass(DAY);
      expect(await whoAre(owner, copy.copy())).toEqual([person.username, undefined]);
    }
    await site.settle();
    expect(thefts).toEqual([]);
  });

  test('the owner is restored after weeks, and stays bound', async () => {
    const owner = await remembered();
    for (const days of [3, 20]) {
      site.pass(days * DAY);
      expect(await site.whoIs(withoutSession(owner))).toBe(person.username);
      await expectOnlyOwnerLasts(owner);
    }
  });

  test('a session that a copy restores in time gets no offer, and ends with the proof', async () => {
    const copy = withoutSession((await remembered()).copy());
    const answer = await copy.get('/me');
    expect([answer.body.username, offerIn(answer)]).toEqual([person.username, undefined]);
    site.pass(10 * MINUTE);
    expect(await whoAre(copy, withoutSession(copy.copy()))).toEqual([undefined, undefined]);
  });

  test('a copy that is used before the registration is not bound, and ends as a theft when the owner returns', async () => {
    const owner = device();
    owner.state.canSign = false;
    const offer = offerIn(await site.tryLogin(person, { remember: true }, owner));
    const copy = withoutSession(owner.copy());
    expect(await site.whoIs(copy)).toBe(person.username);
    owner.state.canSign = true;
    expect((await owner.register(offer)).status).toBe(401);
    expect(await isBound(copy)).toBe(false);
    site.pass(10 * MINUTE);
    await site.whoIs(owner);
    expect(await whoAre(copy, withoutSession(copy.copy()))).toEqual([undefined, undefined]);
  });

  test('a browser that is bound already keeps its key for a login that is remembered', async () => {
    const owner = await site.login(person, { remember: true }, await signedIn());
    site.pass(20 * DAY);
    expect(await site.whoIs(owner)).toBe(person.username);
    await expectOnlyOwnerLasts(owner);
  });

  async function lapsed() {
    const owner = await remembered();
    owner.state.canSign = false;
    site.pass(10 * MINUTE);
    expect([await site.whoIs(owner), owner.cookies.has(REMEMBER)]).toEqual([undefined, true]);
    return owner;
  }

  test('a browser that could not sign is restored once it can', async () => {
    const owner = withoutSession(await lapsed());
    owner.state.canSign = true;
    expect(await site.whoIs(owner)).toBe(person.username);
  });

  test.each([
    ['logs out', (owner) => owner.post('/account/logout')],
    ['logs in as someone else', async (owner) => site.login(await site.account(), {}, owner)],
  ])('a lapsed browser that %s does not get its old login back by signing', async (_, step) => {
    const owner = await lapsed();
    await step(owner);
    owner.state.canSign = true;
    expect(owner.cookies.has(REMEMBER)).toBe(false);
    expect(await site.whoIs(owner)).not.toBe(person.username);
  });

  test('a lapsed browser that logs in to be remembered keeps the new cookie', async () => {
    const owner = await site.login(person, { remember: true }, await lapsed());
    expect(await site.whoIs(withoutSession(owner))).toBe(person.username);
  });

  test('once the key is forgotten, the browser is a guest and loses its cookie', async () => {
    const owner = await remembered();
    await site.database.query('DELETE FROM latchkey_sessions');
    site.pass(10 * MINUTE);
    expect([await site.whoIs(owner), owner.cookies.has(REMEMBER), owner.state.key]).toEqual([
      undefined,
      false,
      undefined,
    ]);
    await expectOnlyOwnerLasts(await site.login(person, { remember: true }, owner));
  });
});

describe('a trusted browser', () => {
  const ASKED = [401, 'SECOND_FACTOR_REQUIRED'];
  beforeEach(async () => void (person = await enrolled(site)));

  async function trusting(client = device()) {
    await finish(await pending(site, person, {}, client), nextCode(site, person), { trustDevice: true });
    return client;
  }

  test.each([
    ['registers its key at that login', () => device()],
    ['is bound already', async () => site.login(await site.account(), {}, device())],
  ])('that %s skips the code for weeks, and a copy with the password does not', async (_, browser) => {
    const owner = await trusting(await browser());
    await owner.post('/account/logout');
    const copy = owner.copy();
    site.pass(10 * MINUTE);
    expect(refusal(await site.tryLogin(person, {}, copy))).toEqual(ASKED);
    for (const days of [20, 5]) {
      site.pass(days * DAY);
      await expectOnlyOwnerLasts(await site.login(person, {}, owner));
    }
  });

  test("gives a copy that logs in at once no key of its own, and no more than the proof's time", async () => {
    const copy = withoutSession((await trusting()).copy());
    const answer = await site.tryLogin(person, {}, copy);
    expect([answer.status, offerIn(answer)]).toEqual([200, undefined]);
    site.pass(10 * MINUTE);
    expect(await site.whoIs(copy)).toBeUndefined();
  });

  test('that cannot sign is asked for the code, and can be trusted anew', async () => {
    const owner = await trusting();
    await site.database.query('DELETE FROM latchkey_sessions');
    site.pass(10 * MINUTE);
    expect(refusal(await site.tryLogin(person, {}, owner))).toEqual(ASKED);
    await trusting(owner);
    site.pass(DAY);
    await expectOnlyOwnerLasts(await site.login(person, {}, owner));
  });

  test.each([
    ['registers a key', (owner) => owner.post('/account/logout')],
    ['is bound already', async (owner) => site.login(await site.account(), {}, owner)],
  ])('that had no key is bound at its next login, at which it %s', async (_, prepare) => {
    const owner = device();
    owner.state.canSign = false;
    await trusting(owner);
    owner.state.canSign = true;
    await prepare(owner);
    const copy = (await site.login(person, {}, owner)).copy();
    site.pass(20 * DAY);
    expect(refusal(await site.tryLogin(person, {}, copy))).toEqual(ASKED);
    await expectOnlyOwnerLasts(await site.login(person, {}, owner));
  });

  test("is asked for the code, and gets a key that it has, just after another's login has replaced its key", async () => {
    const [owner, other] = [await trusting(), await site.account()];
    await owner.post('/account/logout');
    await (await site.login(other, {}, owner)).post('/account/logout');
    expect(refusal(await site.tryLogin(person, {}, owner))).toEqual(ASKED);
    await finish(owner, nextCode(site, person));
    await expectOnlyOwnerLasts(owner);
  });

  test('and its remembered login are bound to the key that wins, of two that are registered at once', async () => {
    for (let round = 0; round < 5; round++) {
      const first = device();
      first.state.canSign = false;
      await pending(site, person, { remember: true }, first);
      const offer = offerIn(await finish(first, nextCode(site, person), { trustDevice: true }));
      const both = [first, site.elsewhere(first)].map((it) =>
        Object.assign(device(it), { cookies: new Map(it.cookies) }),
      );
      const statuses = await Promise.all(both.map(async (it) => (await it.register(offer)).status));
      expect(statuses.toSorted()).toEqual([200, 401]);
      const winner = withoutSession(both[statuses.indexOf(200)]);
      site.pass(10 * MINUTE);
      expect(await site.whoIs(winner)).toBe(person.username);
      expect((await site.tryLogin(person, {}, winner)).status).toBe(200);
    }
  });

  test('without keys stays trusted', async () => {
    const client = await trusting(device().copy());
    site.pass(20 * DAY);
    expect(await site.whoIs(await site.login(person, {}, client))).toBe(person.username);
  });
});

describe('the binding', () => {
  test('outlasts a change of password, also in the remembered login', async () => {
    const owner = await remembered();
    const before = new Map(owner.cookies);
    const answer = await owner.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    const isNew = (name) => owner.cookies.get(name) !== before.get(name);
    expect([answer.status, offerIn(answer), isNew(ID), isNew(REMEMBER)]).toEqual([200, undefined, true, true]);
    await expectOnlyOwnerLasts(owner);
    site.pass(20 * DAY);
    expect(await site.whoIs(owner)).toBe(person.username);
  });

  test('outlasts a confirmation and a new factor', async () => {
    const owner = await remembered();
    expect((await owner.post('/account/confirm', { currentPassword: PASSWORD })).status).toBe(200);
    await addApp(site, owner);
    await expectOnlyOwnerLasts(owner);
  });

  test('is offered once the second factor is given', async () => {
    const app = await addApp(site, await site.login(person));
    const owner = await pending(site, person, { remember: true }, device());
    expect(owner.state.key).toBeUndefined();
    expect(offerIn(await finish(owner, nextCode(site, app)))).toBeDefined();
    await expectOnlyOwnerLasts(owner);
  });

  test('is kept through a login that waits for its second factor', async () => {
    const owner = await signedIn();
    const app = await addApp(site, owner);
    await pending(site, person, {}, owner);
    const answer = await finish(owner, nextCode(site, app));
    expect([answer.status, offerIn(answer)]).toEqual([200, undefined]);
    await expectOnlyOwnerLasts(owner);
  });

  test('holds while an admin impersonates, and afterwards', async () => {
    const admin = await site.account({ roles: ['admin'] });
    const owner = await site.login(admin, {}, device());
    expect(offerIn(await owner.post(`/account/admin/${person.id}/impersonate`))).toBeUndefined();
    await expectOnlyOwnerLasts(owner);
    expect(offerIn(await owner.post('/account/impersonation/stop'))).toBeUndefined();
    await expectOnlyOwnerLasts(owner, admin.username);
  });

  test('is offered to a browser that has missed the first answer of a double click', async () => {
    const owner = device(site.browser());
    const [, _form] = /name="_form" value="([^"]+)"/.exec((await owner.get('/account/login')).text);
    const fields = { _form, login: person.username, password: PASSWORD, remember: 'on' };
    const missed = owner.copy();
    await missed.postForm('/account/login', fields);
    await site.elsewhere(owner).postForm('/account/login', fields);
    expect([owner.cookies.get(ID), owner.cookies.has(REMEMBER)]).toEqual([missed.cookies.get(ID), true]);
    await expectOnlyOwnerLasts(owner);
  });
});

describe('a demanded signature', () => {
  const posting = (path, fields?) => (client) => client.post(path, fields);

  async function inOrganization(path, fields?) {
    const { id } = await site.apps[0].app.get(OrganizationsService).create({ name: randomUUID(), ownerId: person.id });
    return posting(`/account/organizations/${id}/${path}`, fields);
  }

  async function deviceFlow(owner) {
    const client_id = await newClient(site, { redirectUris: [] });
    const { user_code } = (await site.client().postForm('/account/oauth/device/authorize', { client_id })).body;
    await owner.post('/account/oauth/device', { user_code });
    return posting('/account/oauth/device/consent', { user_code, decision: 'allow' });
  }

  /** Each gives the step that a client takes, and may have the owner prepare for it. Then a word of its success. */
  const ways = {
    'an API key': [() => posting('/account/keys', { name: 'Feed' }), '"key"'],
    "an organization's key": [() => inOrganization('keys', { name: 'Feed' }), '"key"'],
    'a SCIM token': [() => inOrganization('scim/tokens'), '"token"'],
    "the start of an app's set-up": [() => posting('/account/totp/setup'), '"secret"'],
    "the secret of the owner's set-up": [
      async (owner) => (await owner.post('/account/totp/setup'), (client) => client.get('/account/totp/setup')),
      '"secret"',
    ],
    "the end of an app's set-up": [
      async (owner) => {
        const { secret } = (await owner.post('/account/totp/setup')).body;
        return (client) => client.post('/account/totp/confirm', { code: codeAt(secret, nowAt(site)) });
      },
      '"recoveryCodes"',
    ],
    'recovery codes': [
      async (owner) => (await addApp(site, owner), posting('/account/recovery-codes')),
      '"recoveryCodes"',
    ],
    "a passkey's options": [() => posting('/account/passkeys/options'), '"challenge"'],
    'a passkey': [
      async (owner) => {
        const credential = new Authenticator().create((await owner.post('/account/passkeys/options')).body);
        return posting('/account/passkeys', { credential });
      },
      '"id"',
    ],
    "a provider's link": [() => posting('/account/providers/company/link'), '"url"'],
    'a consent': [
      async () => posting('/account/oauth/consent', { request: queryOf(await newClient(site)), decision: 'allow' }),
      'code=',
    ],
    "a trusted client's code": [
      async () => {
        const query = queryOf(await newClient(site, { trusted: true }));
        return (client) => client.get(`/account/oauth/consent?${query}`);
      },
      'code=',
    ],
    'a code by prompt=none': [
      async () => {
        const query = queryOf(await newClient(site, { trusted: true }), { prompt: 'none' });
        return (client) => client.get(`/account/oauth/authorize?${query}`);
      },
      'code=',
      'error=interaction_required',
    ],
    'a new password': [
      () => posting('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD }),
      '',
    ],
    'a new email address': [() => posting('/account/email', { currentPassword: PASSWORD, email: someone().email }), ''],
    'a new admin': [
      async () => {
        await site.service.setRoles(person.id, ['admin']);
        return posting(`/account/admin/${(await site.account()).id}/roles`, { roles: ['admin'] });
      },
      '',
    ],
    'an invitation to an organization': [
      () => inOrganization('invitations', { email: someone().email, roles: ['owner'] }),
      '',
    ],
    'the device flow': [deviceFlow, ''],
    'a POST with @RecentLogin()': [() => posting('/payout'), '"paid"'],
  };

  const textOf = ({ headers, text }) => `${headers.location} ${text}`;

  /** A copy in a browser, which follows the 307 and has no key. */
  const inBrowser = (owner) => Object.assign(device(owner), { cookies: new Map(owner.cookies) });

  test.each(Object.keys(ways))('keeps a fresh copy from %s, and not the device', async (name) => {
    const [prepare, success, refused = DEMANDED[1]] = ways[name];
    const owner = await signedIn();
    const step = await prepare(owner);
    // The signature that was demanded for the preparation has run out, and the device has signed again by itself.
    site.pass(2 * MINUTE);
    await owner.post('/account/confirm', { currentPassword: PASSWORD });
    await owner.refresh();
    site.pass(10_000);

    const copy = inBrowser(owner);
    const answers = [await step(copy), await step(copy)];
    // It gets a demand without its proof, in the hope that the proof then passes for a new one.
    for (const cookie of [PROOF, DEMAND]) copy.cookies.delete(cookie);
    answers.push(await step(copy));
    copy.cookies.set(PROOF, owner.cookies.get(PROOF));
    answers.push(await step(copy));
    expect(answers.map(textOf)).toEqual(Array(4).fill(expect.stringContaining(refused)));

    const { signatures } = owner.state;
    const answer = await step(site.elsewhere(owner));
    expect([answer.status < 400, textOf(answer)]).toEqual([true, expect.stringContaining(success)]);
    expect(owner.state.signatures).toBe(signatures + 1);
  });

  test('serves the steps of two minutes, and no copy that was taken before it', async () => {
    const owner = await signedIn();
    const copy = inBrowser(owner);
    expect(refusal(await copy.post('/payout'))).toEqual(DEMANDED);
    const pay = async () => [(await owner.post('/payout')).status, owner.state.signatures];
    expect([...(await pay()), ...(await pay())]).toEqual([201, 1, 201, 1]);
    expect(refusal(await copy.post('/payout'))).toEqual(DEMANDED);
    site.pass(2 * MINUTE);
    expect(await pay()).toEqual([201, 2]);
  });

  test('is the one that the browser has just made for the request, but not its registration', async () => {
    const owner = await signedIn();
    expect(refusal(await inBrowser(owner).post('/payout'))).toEqual(DEMANDED);
    site.pass(8 * MINUTE);
    expect([(await owner.post('/payout')).status, owner.state.signatures]).toEqual([201, 1]);
  });

  test('makes a form run once, with its fields', async () => {
    const owner = await site.login(person, {}, device(site.browser()));
    const [, _form] = /action="\/account\/keys".*?name="_form" value="([^"]+)"/s.exec(
      (await owner.get('/account/keys')).text,
    );
    const made = await owner.postForm('/account/keys', { _form, name: 'Feed' });
    const { text } = await owner.get(made.headers.location);
    const { keys } = (await owner.get('/account/keys', { accept: 'application/json' })).body;
    expect([/lk_[\w.-]{60}/.test(text), keys.map(({ name }) => name)]).toEqual([true, ['Feed']]);
  });

  test('that the browser cannot give is a refusal, and leaves it signed in', async () => {
    const owner = await signedIn();
    owner.state.canSign = false;
    expect([refusal(await owner.post('/payout')), await site.whoIs(owner)]).toEqual([DEMANDED, person.username]);
    owner.state.canSign = true;
    expect((await owner.post('/payout')).status).toBe(201);
  });

  test('is no redirect for a server that forwards the cookies', async () => {
    const server = site.client({ cookie: (await signedIn()).cookieHeader, 'x-forwarded-proto': 'https' });
    expect([await site.whoIs(server), refusal(await server.post('/payout'))]).toEqual([person.username, DEMANDED]);
  });

  test('is not asked of a session that is not bound', async () => {
    const client = await site.login(person, {}, device().copy());
    expect([await isBound(client), (await client.post('/payout')).status]).toEqual([false, 201]);
  });
});
