import { AsyncResource } from 'node:async_hooks';
import { SessionService } from 'nest-latchkey';
import { Observable } from 'rxjs';
import { adapterName } from '../../support/apps.js';
import { barrier, run } from '../../support/scripted.js';
import { NEW_PASSWORD, PASSWORD, refusal, startSite } from '../site.js';

const PARSERS = {
  'no parser': () => undefined,
  'only a JSON parser': (app) => adapterName === 'express' && app.useBodyParser('json'),
  'a parser that leaves a Buffer': (app) =>
    adapterName === 'express'
      ? app.useBodyParser('raw', { type: '*/*', limit: '1mb' })
      : app.useBodyParser('application/x-www-form-urlencoded', {}),
};

describe.each(Object.keys(PARSERS))('bodyParser: false with %s', (name) => {
  let site;

  beforeAll(async () => {
    const setup = (app) => {
      app.appOptions.bodyParser = false;
      PARSERS[name](app);
    };
    site = await startSite({ session: { csrf: { token: true } }, setup });
  });
  afterAll(() => site?.close());

  const tokenOf = async (client) => (await client.get('/account/login')).body.csrfToken;

  test('forms and JSON work, and the token in them is checked', async () => {
    const [person, client] = [await site.account(), site.client()];
    const login = { login: person.username, password: PASSWORD, _csrf: await tokenOf(client) };
    expect((await client.postForm('/account/login', login)).status).toBe(200);
    const change = { currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
    expect(refusal(await client.postForm('/account/password', change))).toEqual([403, 'CSRF_TOKEN']);
    expect((await client.postForm('/account/password', { ...change, _csrf: await tokenOf(client) })).status).toBe(200);
    expect((await client.post('/account/logout', { _csrf: await tokenOf(client) })).status).toBe(200);
  });

  test('a body that cannot be read is refused with the cause', async () => {
    const text = await site.client().send('POST', '/account/login', '{}', { 'content-type': 'text/plain' });
    expect([text.status, text.body.message]).toEqual([400, expect.stringContaining('Content-Type: application/json')]);
  });

  if (name !== 'no parser') return;

  test('the size is limited', async () => {
    const large = await site.browser().postForm('/account/login', { login: 'x'.repeat(110_000) });
    expect([large.status, large.text]).toEqual([400, expect.stringContaining('at most 100 KB')]);
  });

  test('a multipart form works under Express, and Fastify refuses its type', async () => {
    const [{ username }, client, form] = [await site.account(), site.client(), new FormData()];
    for (const field of Object.entries({ login: username, password: PASSWORD, _csrf: await tokenOf(client) }))
      form.set(...field);
    const message = new Response(form);
    const answer = await client.send(
      'POST',
      '/account/login',
      await message.text(),
      Object.fromEntries(message.headers),
    );
    expect(answer.status).toBe(adapterName === 'express' ? 200 : 415);
  });
});

test("a handler that is called in another request's async context serves its own request", async () => {
  // As a pooled connection does, it runs every callback in the context of its first user.
  let pool;
  const interceptor = {
    intercept(execution, next) {
      if (execution.switchToHttp().getRequest().method === 'POST') return next.handle();
      pool ??= new AsyncResource('pool');
      return new Observable((subscriber) => pool.runInAsyncScope(() => next.handle().subscribe(subscriber)));
    },
  };
  const layout = (page) => `${page.account?.username} ${site.apps[0].app.get(SessionService).userId}`;
  const site = await startSite({
    accounts: { pages: { layout } },
    setup: (app) => app.useGlobalInterceptors(interceptor),
  });
  try {
    for (const person of [await site.account(), await site.account()]) {
      const client = await site.login(person);
      expect((await client.get('/account')).body.id).toBe(person.id);
      expect((await client.get('/account', { accept: 'text/html' })).text).toBe(`${person.username} ${person.id}`);
    }
  } finally {
    await site.close();
  }
});

test("a login in another request's async context leaves that request its account", async () => {
  const site = await startSite({ kind: 'sqlite' });
  try {
    const [ann, bob, gate] = [await site.account(), await site.account(), barrier()];
    let pool;
    const confirmed = run(await site.login(ann), async () => {
      pool = new AsyncResource('pool');
      await gate.wait();
      return (await site.service.confirmPassword({ currentPassword: PASSWORD })).id;
    });
    await gate.reached;
    const other = site.client();
    await run(other, (session) => pool.runInAsyncScope(() => session.login(bob.id)));
    gate.open();
    expect([await confirmed, await site.whoIs(other)]).toEqual([ann.id, bob.username]);
  } finally {
    await site.close();
  }
});
