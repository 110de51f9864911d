import { LatchkeyError, messageOf } from '../errors.js';
import type { RequestContext } from '../http/context/request-context.js';
import type { Runtime } from '../http/context/runtime.js';
import { expecting } from '../options/checks.js';
import { isHookTimeout } from '../options/hook-deadlines.js';
import type { NewLogin, SessionHooks } from '../session/engine.js';
import type { SessionMeta } from '../session/records/stored-session.js';
import type { SessionHost } from '../session/session-host.js';
import { withinStep } from '../session/within-step.js';
import { deserialize, loadPassport } from './passport/authenticator.js';
import { hasDeserializer } from './passport/passport-internals.js';
import { PASSPORT_KEY, serializedUserIn } from './passport/passport-state.js';
import { actorIdOf, confinementOf, readProof } from './proof.js';

const checkLimit = expecting<number | undefined>(
  'a whole number of 1 or more, or undefined or Infinity for no limit',
  (value) => value === undefined || value === Infinity || (Number.isInteger(value) && (value as number) >= 1),
);

/** The option `maxSessionsPerUser`, as the sessions ask for it. */
export function sessionLimitHook({ settings, logger }: Runtime): SessionHooks['sessionLimit'] {
  const { maxSessionsPerUser: option = Infinity } = settings;
  if (typeof option === 'number') return () => option;
  const ask = async (context: RequestContext, login: NewLogin): Promise<number> => {
    const user = await userOf(context, login);
    // Such a session is signed out at its first use. Until then, only the lowest limit is sure not to be too high.
    if (!user) return 1;
    let limit: unknown;
    try {
      limit = await option(user);
    } catch (cause) {
      if (isHookTimeout(cause)) throw cause;
      // The app's own error goes only to the log, as its message may name hosts and users.
      const problem = 'The function in the option "maxSessionsPerUser" threw, so nobody was logged in.';
      logger.error(`${problem} Its error: ${JSON.stringify(messageOf(cause))}`);
      throw new LatchkeyError('INVALID_OPTION', problem, 500, { cause });
    }
    return checkLimit(limit, 'maxSessionsPerUser(user)') ?? Infinity;
  };
  return (login, host) => {
    const { context, state } = host as SessionHost & { context: RequestContext; state: object };
    return withinStep(state, 'The function in "maxSessionsPerUser"', () => ask(context, login));
  };
}

/** What `@CurrentUser()` will give once the login is stored. It may run within the session's load, so it awaits none. */
async function userOf(context: RequestContext, { userId, roles = [], notes, data }: NewLogin): Promise<unknown> {
  const { settings, engine } = context.runtime;
  const passport = settings.passport && readProof(notes).proof.isByPassport ? await loadPassport() : undefined;
  if (passport && hasDeserializer(passport)) {
    const values = data === undefined ? context.main.state.copy.draft.values : engine.codec.decode(data);
    // A copy, as a deserializer that adds to the object must not write to the session.
    const copy = engine.codec.freeze(PASSPORT_KEY, serializedUserIn(values));
    return deserialize(passport, copy(), context);
  }
  const find = settings.loadUser ?? engine.hooks.findUser;
  return find ? find(userId) : { id: userId, roles: [...roles] };
}

/** An owner can make their provider log in as often as they like, so such a login pushes out only others by that provider. */
export function countsToLimit(session: SessionMeta, login: SessionMeta): boolean {
  const confinedTo = confinementOf(login);
  return actorIdOf(session) === undefined && (confinedTo === undefined || confinementOf(session) === confinedTo);
}

/** The refusal of a device that a login on another has pushed out. */
export const pushedOut = (status: number): LatchkeyError =>
  new LatchkeyError(
    'LOGIN_REQUIRED',
    'You were logged out because your account was logged in on too many devices. Log in again.',
    status,
    { details: { reason: 'limit' } },
  );
