import { Controller, Get, Header, HttpException } from '@nestjs/common';
import * as clientPackage from 'nest-latchkey/client';
import { SessionService } from 'nest-latchkey';
import { DAY, startSite } from '../accounts/site.js';
import { checkingAnswers } from './declared-answers.js';
import { FEATURES, LOGGED_OUT, refusalOf, signedIn, testFlows } from './flows.js';
import { guideOptions, runGuide } from './guides.js';

const { AccountsError, createAccountsClient } = clientPackage;

let site, url, onSlowRequest, limit;

/** Refuses as the guard of @nestjs/throttler does, while `limit` is set. */
const throttler = {
  canActivate(context) {
    if (!limit) return true;
    for (const header of Object.entries(limit.headers))
      context
        .switchToHttp()
        .getResponse()
        .header(...header);
    throw new HttpException(limit.body ?? 'ThrottlerException: Too Many Requests', 429);
  },
};

@Controller()
class OddController {
  constructor(private readonly session: SessionService) {}

  @Get('spa') @Header('Content-Type', 'text/html') spa() {
    return '<!doctype html>';
  }
  @Get('slow-visit') async slowVisit() {
    await onSlowRequest();
    this.session.set('visited', true);
  }
}

beforeAll(async () => {
  const { session } = guideOptions('Server: the module for a phone');
  site = await startSite({
    kind: 'sqlite',
    session,
    accounts: FEATURES,
    controllers: [OddController],
    setup: (app) => app.useGlobalGuards(throttler),
  });
  url = `${site.apps[0].url}/account`;
});
afterAll(() => site.close());

const newClient = () => createAccountsClient({ url, bearer: true });

describe('with a bearer token', () => {
  const wrong = new Set();
  testFlows(
    () => site,
    () => checkingAnswers(newClient(), site, wrong),
  );

  test('the answers in those flows were what their routes declare', () => {
    // A pending login is told only its `methods`.
    expect([...wrong].filter((it) => !/^GET two-factor: (required|recoveryCodesLeft)$/.test(it))).toEqual([]);
  });

  test("the guide's phone is still signed in when it is launched days later", async () => {
    const stored = new Map();
    const secureStore = {
      getItemAsync: async (name) => stored.get(name) ?? null,
      setItemAsync: async (name, value) => void stored.set(name, value),
    };
    const packages = { 'expo-secure-store': secureStore, 'nest-latchkey/client': clientPackage };
    const launch = () => runGuide('phone/accounts.ts', { 'https://api.example.com': site.apps[0].url }, {}, packages);
    const person = await site.account();
    expect(await refusalOf(launch().accounts.get(''))).toEqual(LOGGED_OUT);
    await launch().logIn(person.username, person.password);

    site.pass(5 * DAY);
    const { accounts } = launch();
    expect((await (await accounts.fetch('/me')).json()).id).toBe(person.id);
    await accounts.post('logout');
    expect(await refusalOf(launch().accounts.get(''))).toEqual(LOGGED_OUT);
  });

  test("a guest's slow request does not undo a login", async () => {
    const [client, person] = [newClient(), await site.account()];
    onSlowRequest = () => signedIn(client, person);
    expect((await client.fetch('/slow-visit')).headers.has('x-session-id')).toBe(true);
    expect((await client.get('')).id).toBe(person.id);
  });

  test("an API key opens the app's routes as its owner", async () => {
    const person = await site.account({ roles: ['editor'] });
    const { key } = await (await signedIn(newClient(), person)).post('keys', { name: 'Script' });
    const script = createAccountsClient({ url: `${url}/`, bearer: key });
    expect((await script.get('')).id).toBe(person.id);
    expect(await (await script.fetch('/drafts')).json()).toEqual(['draft']);
    await expect(script.get('sessions')).rejects.toBeInstanceOf(AccountsError);
  });
});

describe("the app's own throttler", () => {
  afterEach(() => (limit = undefined));

  test.each([
    [{ 'Retry-After': '42' }, undefined, 'Too many requests. Try again in 42 seconds.', 42],
    [{ 'Retry-After-short': '1' }, undefined, 'Too many requests. Try again in 1 second.', 1],
    [{ 'Retry-After': '7' }, 'Nicht so schnell.', 'Nicht so schnell.', 7],
    [{ 'Retry-After': new Date(0).toUTCString() }, undefined, 'Too many requests. Try again later.', 0],
    [{ 'Retry-After': 'soon' }, undefined, 'Too many requests. Try again later.', undefined],
    [{}, { retryAfter: 3 }, 'Too many requests. Try again in 3 seconds.', 3],
  ])('with the headers %j and the body %j gives a message and a wait', async (headers, body, message, retryAfter) => {
    limit = { headers, body };
    // The client with cookies is refused as it asks for the CSRF token.
    for (const client of [newClient(), createAccountsClient({ url })]) {
      const error = await client.post('login', { login: 'ann', password: 'x' }).catch((it) => it);
      expect([error.code, error.message, error.retryAfter]).toEqual(['THROTTLED', message, retryAfter]);
    }
  });
});

describe('mistakes', () => {
  test.each([undefined, '', 'localhost:3000/account', '//host/account', '/account?x'])(
    'the url %p is refused',
    (url) => {
      expect(() => createAccountsClient({ url })).toThrow('"url" must be');
    },
  );

  test.each([undefined, '', '.', '..', { roles: [] }])('the id %p is refused', async (id) => {
    await expect(newClient().post('admin/:id/sign-out', id)).rejects.toThrow('cannot be the id');
  });

  test('fetch() takes only paths', async () => {
    const host = new URL(url).host;
    for (const path of [`http://${host}/me`, `//${host}/me`, `/\\${host}/me`, `/\t/${host}/me`, 'me']) {
      await expect(newClient().fetch(path)).rejects.toThrow('takes a path');
    }
  });

  test('an answer from something else is an error that says so', async () => {
    const at = (path) => createAccountsClient({ url: site.apps[0].url + path, bearer: true });
    expect(await refusalOf(at('/spa').get(''))).toEqual([200, 'UNEXPECTED_ANSWER']);
    expect(await refusalOf(at('/nowhere').post('logout'))).toEqual([404, 'UNEXPECTED_ANSWER']);
  });

  test('passkeys outside a browser are refused', async () => {
    await expect(newClient().loginWithPasskey()).rejects.toThrow('Passkeys need a browser');
  });
});

test('a bearer login at a server without that transport says what is missing', async () => {
  const other = await startSite({ kind: 'sqlite' });
  try {
    const { username: login, password } = await other.account();
    const accounts = createAccountsClient({ url: `${other.apps[0].url}/account`, bearer: true });
    await expect(accounts.post('login', { login, password })).rejects.toThrow('"transports"');
  } finally {
    await other.close();
  }
});
