import { loginWithEntry } from '../auth/passport/passport-login.js';
import { serializedUserIn } from '../auth/passport/passport-state.js';
import { asConfined, confinementOf, withProof } from '../auth/proof.js';
import { invalidArgument } from '../errors.js';
import { sessionOf } from '../http/api/http-session.js';
import type { SessionValues } from '../http/api/session-data.js';
import * as is from '../options/checks.js';
import { isSessionId, keyOf } from '../session/ids.js';
import { toUserId, type UserId } from '../session/lifecycle.js';
import { asRequest, type TestApp } from './test-app.js';

/** What `createSession()` puts into a session. */
export interface NewSession {
  /** Without it the session is a guest's. */
  userId?: UserId;
  /** As given to `login()`. With `loadUser` or `AccountsModule`, the roles are the stored user's instead. */
  roles?: readonly string[];
  data?: SessionValues;
  /** The active organization, which serves the `GET` requests that name none. It makes nobody a member. */
  organizationId?: string;
  /** The login counts as having shown a second factor, as an organization's policy may ask. */
  secondFactor?: boolean;
  /** The id of an organization whose identity provider is all that has proven the user. It makes nobody a member. */
  confinedTo?: string;
  /** For requests that come over HTTPS or say `X-Forwarded-Proto: https`, where the cookie has another name. */
  https?: boolean;
}

/** What `readSession()` finds. */
export interface SessionView {
  userId: string | undefined;
  /** As `session.all()` gives it. */
  data: SessionValues;
}

const TEST_FACTOR = 'test';

const checkOrganization = is.optional(is.matching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, "an organization's id"));

const checkNewSession = is.shape({
  userId: (value) => value as UserId | undefined,
  roles: is.optional(is.listOf(is.text)),
  data: is.withDefault(is.record, {}),
  organizationId: checkOrganization,
  confinedTo: checkOrganization,
  secondFactor: is.optional(is.boolean),
  https: is.optional(is.boolean),
});

/**
 * Stores a session, and gives the `Cookie` header that opens it.
 *
 * @example
 * const cookie = await createSession(app, { userId: 1, roles: ['admin'] });
 * await request(app.getHttpServer()).get('/orders').set('Cookie', cookie).expect(200);
 */
export async function createSession(app: TestApp, contents: NewSession = {}): Promise<string> {
  const { userId, roles, data, organizationId, confinedTo, secondFactor, https } = checkNewSession(
    contents,
    'createSession',
  );
  return asRequest(app, https ? { 'x-forwarded-proto': 'https' } : {}, async (context) => {
    const { main, runtime } = context;
    const passportUser = serializedUserIn(data);
    const ofUser = {
      roles,
      'data.passport': passportUser,
      organizationId,
      confinedTo,
      secondFactor: secondFactor ? true : undefined,
    };
    const [needsUser] = Object.entries(ofUser).find(([, value]) => value !== undefined) ?? [];
    if (userId === undefined && needsUser)
      throw invalidArgument(`createSession() needs a "userId" to go with "${needsUser}".`);
    if (roles && (runtime.loadUser || passportUser !== undefined)) {
      throw invalidArgument(
        'This app loads its users, so "roles" would be ignored. Store a user who has the roles, and give only "userId".',
      );
    }
    await main.ensureLoaded();
    const session = sessionOf(main);
    if (passportUser !== undefined)
      await main.act(() => loginWithEntry(context, toUserId(userId), passportUser, 'app'));
    else if (userId !== undefined) await session.login(userId, { roles });
    session.set(data);
    const { copy } = main.write();
    if (secondFactor) copy.edit((meta) => withProof(meta, { secondFactor: TEST_FACTOR }));
    if (confinedTo) copy.edit((meta) => asConfined(meta, confinedTo));
    // eslint-disable-next-line no-restricted-syntax -- The module that owns this note would load all of accounts.
    if (organizationId) copy.edit((meta) => ({ ...meta, notes: { ...meta.notes, organization: organizationId } }));
    copy.wantsRecord ||= userId === undefined;
    await session.save();
    return `${main.channel.names.cookie}=${session.id}`;
  });
}

/**
 * The session that a `Cookie` header or a response's `Set-Cookie` lines open, or `undefined` if they open none. It
 * neither keeps the session alive nor ages its flash data.
 *
 * @example
 * expect(await readSession(app, cookie)).toEqual({ userId: '1', data: { cart: ['tea'] } });
 */
export async function readSession(
  app: TestApp,
  cookie: string | readonly string[] | undefined,
): Promise<SessionView | undefined> {
  return asRequest(app, {}, async ({ main, runtime }) => {
    const id = idAmong(cookie, runtime.settings.name);
    // Loading an expired session would remove it, and report the timeout before the app has met it.
    if (id === undefined || !(await runtime.engine.records.find(keyOf(id))).live) return undefined;
    await main.load(id);
    const session = sessionOf(main);
    return session.handle === undefined ? undefined : { userId: session.userId, data: session.all() };
  });
}

/**
 * Makes a signed-in session count as if its user had just confirmed with a second factor. It then passes
 * `@RecentLogin()` and `twoFactor.requiredFor`.
 *
 * @example
 * advanceClock(app, '15m');
 * await confirmSession(app, cookie);
 */
export async function confirmSession(app: TestApp, cookie: string | readonly string[]): Promise<void> {
  return asRequest(app, {}, async ({ runtime }) => {
    const { records, clock } = runtime.engine;
    const id = idAmong(cookie, runtime.settings.name);
    // The record is changed without loading the session, which would take its user away if a factor is required.
    const { live } = id === undefined ? {} : await records.find(keyOf(id));
    if (live?.meta.userId === undefined)
      throw invalidArgument('confirmSession() needs the cookie of a signed-in session.');
    const proof = {
      confirmedAt: clock.now(),
      secondFactor: TEST_FACTOR,
      ...(confinementOf(live.meta) && { isConfined: false }),
    };
    await records.change(live, ({ meta, data }) => ({ meta: withProof(meta, proof), data }));
  });
}

const checkCookies = is.listOf(is.matching(/=/, 'a cookie, such as createSession() gives'));

function idAmong(cookie: string | readonly string[] | undefined, sessionName: string | undefined): string | undefined {
  const names = sessionName ? [sessionName] : ['sid', '__Host-sid'];
  return checkCookies([cookie ?? []].flat(), 'cookie')
    .flatMap((line) => line.split(';'))
    .map((pair) => pair.trim().split('='))
    .findLast(([name = '', value]) => names.includes(name) && isSessionId(value))?.[1];
}
