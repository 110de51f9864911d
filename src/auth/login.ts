import type { RequestContext } from '../http/context/request-context.js';
import type { LoginPreparation, OutsideMethod } from '../http/context/runtime-of.js';
import { login } from '../session/lifecycle.js';
import type { SessionState } from '../session/session-state.js';
import { proofNotes } from './proof.js';

/** Asks accounts, if the app has them, whether a login by the app's own code or by passport may go ahead. */
export async function prepareLogin(
  context: RequestContext,
  { host }: SessionState,
  userId: string,
  method: OutsideMethod,
): Promise<LoginPreparation> {
  host.assertCanSignIn();
  const prepare = host.scope ? undefined : context.runtime.hooks.prepareLogin;
  return prepare ? prepare(context, userId, method) : { notes: proofNotes({ method }) };
}

/** For a login that needs nothing between its preparation and its start. Call it within the slot's `act()`. */
export async function logInByApp(
  context: RequestContext,
  state: SessionState,
  userId: string,
  roles?: readonly string[],
  method: OutsideMethod = 'app',
): Promise<void> {
  const { notes, afterLogin, ...options } = await prepareLogin(context, state, userId, method);
  await login(state, { userId, roles, notes }, options);
  if (afterLogin) context.main.afterStep(afterLogin);
}
