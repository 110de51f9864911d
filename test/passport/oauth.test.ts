import { All, Controller, Get, Injectable, Post, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { Authenticated, CurrentUser, SkipCsrf } from 'nest-latchkey';
import { Strategy } from 'passport-oauth2';
import { startApp } from '../support/apps.js';
import { startProvider } from '../support/oidc-provider.js';
import { run, scriptedController } from '../support/scripted.js';

const crossSite = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' };

@Controller()
class ProviderController {
  @UseGuards(AuthGuard('provider')) @Get('start') start() {}
  @UseGuards(AuthGuard('provider')) @SkipCsrf() @All('callback') callback() {}
  @UseGuards(AuthGuard('provider')) @Post('checked-callback') checkedCallback() {}
  @Authenticated() @Get('me') me(@CurrentUser() user) {
    return user;
  }
}

describe('an OpenID provider, through passport-oauth2', () => {
  let provider, app, client;

  beforeAll(async () => {
    provider = await startProvider({ accounts: { reader: { email: 'reader@example.com' } } });
  });
  afterAll(() => provider.close());
  afterEach(() => app.close());

  /** Boots the app, and goes to the provider. Gives the way back. */
  async function goToProvider({ sameSite = 'lax', posts = false, path = '/callback', logInWith = ['provider'] } = {}) {
    @Injectable()
    class ProviderStrategy extends PassportStrategy(Strategy, 'provider') {
      constructor() {
        super(provider.strategyOptions(path));
      }
      authorizationParams() {
        return posts ? { response_mode: 'form_post' } : {};
      }
      async validate(accessToken) {
        return { id: (await provider.claimsOf(accessToken)).email };
      }
    }
    app = await startApp({
      session: { passport: { logInWith }, cookie: { sameSite } },
      controllers: [ProviderController, scriptedController()],
      providers: [ProviderStrategy],
    });
    client = app.client();
    const { status, headers, setCookies } = await client.get('/start');
    expect([status, setCookies.length]).toEqual([302, 1]);
    return provider.authorize(headers.location, 'reader');
  }

  const comeBack = ({ method, url, fields }, browser = client) =>
    method === 'GET' ? browser.get(url, crossSite) : browser.postForm(url, fields, crossSite);

  test('redirects back: the state is found, the login lasts, and the data stays', async () => {
    const back = await goToProvider();
    await run(client, (session) => session.push('cart', 'tea'));
    expect((await comeBack(back)).status).toBe(200);
    expect((await client.get('/me')).body.id).toBe('reader@example.com');
    expect(await run(client, (session) => session.all())).toEqual({ cart: ['tea'] });
    expect((await comeBack(back)).status).toBe(401);
  });

  test("posts back: with sameSite 'none' and @SkipCsrf() the login lasts", async () => {
    const back = await goToProvider({ sameSite: 'none', posts: true });
    expect([back.method, (await comeBack(back)).status]).toEqual(['POST', 200]);
    expect((await client.get('/me')).body.id).toBe('reader@example.com');
  });

  test.each([
    ['redirects', { sameSite: 'strict' }],
    ['posts', { sameSite: 'lax', posts: true }],
  ])('%s back, and the browser withholds the cookie: the answer and the log name sameSite', async (_, options) => {
    const { status, body } = await comeBack(await goToProvider(options), app.client());
    expect([status, body.code]).toEqual([401, 'LOGIN_STATE_LOST']);
    expect(body.message).toContain(`"cookie.sameSite" is '${options.sameSite}'`);
    expect(app.logs.join()).toContain('sameSite');
  });

  test('posts back to a route without @SkipCsrf(): the answer names it', async () => {
    const { status, body } = await comeBack(
      await goToProvider({ sameSite: 'none', posts: true, path: '/checked-callback' }),
    );
    expect([status, body.message]).toEqual([403, expect.stringContaining('@SkipCsrf()')]);
  });

  test("one browser's way back does not log another in", async () => {
    const back = await goToProvider();
    const other = app.client();
    await other.get('/start');
    expect([(await comeBack(back, other)).status, (await other.get('/me')).status]).toEqual([401, 401]);
  });

  test('a strategy that is not in logInWith starts no login', async () => {
    expect((await comeBack(await goToProvider({ logInWith: ['local'] }))).status).toBe(200);
    expect((await client.get('/me')).status).toBe(401);
  });
});
