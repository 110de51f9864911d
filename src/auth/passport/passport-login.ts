import { invalidArgument } from '../../errors.js';
import { sessionOf } from '../../http/api/http-session.js';
import type { RequestContext } from '../../http/context/request-context.js';
import type { AppRequest } from '../../http/context/request-facts.js';
import type { OutsideMethod } from '../../http/context/runtime-of.js';
import { pick } from '../../session/data/values.js';
import { login } from '../../session/lifecycle.js';
import { noteUserOfLogin, setSessionUser } from '../users.js';
import { logInByApp, prepareLogin } from '../login.js';
import { proofNotes } from '../proof.js';
import { rolesIn } from '../roles.js';
import { serialize } from './authenticator.js';
import { hasSerializer } from './passport-internals.js';
import type { PassportRequest } from './passport-request.js';
import { ownIdOf, PASSPORT_KEY, serializedUserIn, userIdOf } from './passport-state.js';

// Both steps are queued before their first await, so the response waits for them even if the handler does not.

/** Makes passport's user the session's, and keeps a guest's data. */
export async function logIn(current: PassportRequest, request: AppRequest, user: unknown): Promise<void> {
  const { context, passport } = current;
  if (!user) throw invalidArgument('req.logIn() needs a user.');
  const { main } = context;
  if (main.status === 'idle') await main.ensureLoaded();
  await main.act(async (state) => {
    const hasEntry = hasSerializer(passport);
    const serialized = hasEntry ? await serialize(passport, user, context, request) : undefined;
    const userId = hasEntry ? userIdOf(context, user, serialized) : requireId(user);
    noteUserOfLogin(context, userId, user);
    if (hasEntry) await loginWithEntry(context, userId, serialized);
    else await logInByApp(context, state, userId, rolesIn(user), 'passport');
    main.markStarted();
    setSessionUser(context, Promise.resolve(user));
    current.restored = { handle: current.handle ?? '', user };
    current.assigned = undefined;
  });
}

export async function logOut({ context: { main } }: PassportRequest, keepsData: boolean): Promise<void> {
  if (main.status === 'idle') await main.ensureLoaded();
  const { draft, kept } = main.read().copy;
  const data = keepsData ? pick(draft.values, (key) => key !== PASSPORT_KEY && !kept?.source.owns(key)) : {};
  await sessionOf(main).logout();
  if (Object.keys(data).length > 0) sessionOf(main).set(data);
}

/** Logs in with passport's entry in the data. Call it within the slot's `act()`. */
export async function loginWithEntry(
  context: RequestContext,
  userId: string,
  serialized: unknown,
  method: OutsideMethod = 'passport',
): Promise<void> {
  const { state } = context.main;
  // The entry comes after this, as a login that has to wait saves the data, and passport would take the entry for a user.
  const { notes, afterLogin, ...options } = await prepareLogin(context, state, userId, method);
  const putEntry = (): void => state.copy.draft.set(PASSPORT_KEY, { user: serialized });
  try {
    putEntry();
    await login(state, { userId, notes: { ...notes, ...proofNotes({ isByPassport: true }) } }, options);
  } catch (error) {
    // Saved without the login, the entry would sign in a user whom no revocation finds.
    state.discard();
    throw error;
  }
  // Another user's data is dropped at login, and the entry with it.
  if (serializedUserIn(state.copy.draft.values) === undefined) {
    putEntry();
    await state.commit();
  }
  if (afterLogin) context.main.afterStep(afterLogin);
}

function requireId(user: unknown): string {
  const id = ownIdOf(user);
  if (id !== undefined) return id;
  throw invalidArgument('The user to log in has no "id". Give it one, or register a passport serializer.');
}
