import { AsyncResource } from 'node:async_hooks';
import { SessionService } from 'nest-latchkey';
import passport from 'passport';
import { forgetSerializers } from '../passport/fixtures.js';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';

describe("a call from a pooled connection's callback, which another user's request opened", () => {
  let app, client, pooled, seenByLookups;
  const whose = () => app.app.get(SessionService).id;

  beforeAll(async () => {
    app = await startApp({ session: { passport: true }, controllers: [scriptedController()] });
    await run(app.client(), async (session) => {
      await session.login('stranger');
      pooled = AsyncResource.bind((work) => work());
    });
  });
  afterAll(() => (forgetSerializers(), app.close()));
  beforeEach(async () => {
    forgetSerializers();
    seenByLookups = [];
    passport.serializeUser((user, done) => (seenByLookups.push(whose()), pooled(() => done(null, user.id))));
    passport.deserializeUser((id, done) => (seenByLookups.push(whose()), pooled(() => done(null, { id }))));
    client = app.client();
    await run(client, (session) => session.set('a', 1));
  });

  /** Whether the callback that `start` is given sees the session of its own request. */
  const seesOwn = (start) =>
    run(
      client,
      (session, req, res) =>
        new Promise((resolve) => pooled(() => start(req, () => resolve(whose() === session.id), res))),
    );

  test('does see the other session when nothing steps in', async () => {
    expect(await seesOwn((_, done) => done())).toBe(false);
  });

  test.each(['save', 'reload', 'touch', 'regenerate', 'destroy'])(
    'req.session.%s() calls back in its own',
    async (name) => {
      expect(await seesOwn((req, done) => req.session[name](done))).toBe(true);
    },
  );

  test.each([
    ['req.logIn()', (req, done) => req.logIn({ id: 7 }, done)],
    ['req.logIn() without a session', (req, done) => req.logIn({ id: 7 }, { session: false }, done)],
    ['req.logOut()', (req, done) => req.logOut(done)],
  ])('%s calls back in its own', async (_, start) => {
    expect(await seesOwn(start)).toBe(true);
  });

  test('the serializer and the deserializer run in their own', async () => {
    const guestId = client.cookies.get('sid');
    await seesOwn((req, done) => req.logIn({ id: 7 }, done));
    expect(await run(client, (_, req) => req.user)).toEqual({ id: 7 });
    expect(seenByLookups).toEqual([guestId, client.cookies.get('sid')]);
  });

  test.each(['success', 'fail', 'error'])("a strategy's %s() is heard in its own", async (outcome) => {
    passport.use('pooled', {
      authenticate() {
        pooled(() => this[outcome]({ id: 7 }));
      },
    });
    expect(await seesOwn((req, done, res) => passport.authenticate('pooled', done)(req, res))).toBe(true);
  });
});
