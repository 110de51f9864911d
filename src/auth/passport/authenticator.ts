import { messageOf } from '../../errors.js';
import { currentContext, type RequestContext } from '../../http/context/request-context.js';
import { invalidOption } from '../../options/checks.js';
import { inTime } from '../../options/hook-deadlines.js';
import { assertInternals } from './passport-internals.js';

type Done = (error: Error | null | undefined, result: unknown) => void;

/** The public parts of passport that are used here. */
export interface Authenticator {
  serializeUser(user: unknown, req: object, done: Done): void;
  deserializeUser(serialized: unknown, req: object, done: Done): void;
}

export async function loadPassport(): Promise<Authenticator> {
  const { default: passport } = await import('passport').catch((error: unknown) => {
    throw invalidOption('passport', `needs the package "passport". Run: npm install passport (${messageOf(error)})`);
  });
  assertInternals(passport);
  return passport;
}

/** A serializer that calls back at once needs no deadline. */
function ask(
  passport: Authenticator,
  method: keyof Authenticator,
  value: unknown,
  context: RequestContext,
  req: object,
): Promise<unknown> {
  const call = { isDone: false };
  const answer = new Promise((resolve, reject) => {
    const done: Done = (error, result) => {
      call.isDone = true;
      if (error) reject(error);
      else resolve(result);
    };
    currentContext.run(context, () => passport[method](value, req, done));
  });
  if (call.isDone) return answer;
  return inTime(`passport.${method}`, context.runtime.settings.hookTimeout, answer) as Promise<unknown>;
}

export const serialize = (
  passport: Authenticator,
  user: unknown,
  context: RequestContext,
  req: object,
): Promise<unknown> => ask(passport, 'serializeUser', user, context, req);

/** Gives nothing for a user who is gone. */
export async function deserialize(
  passport: Authenticator,
  serialized: unknown,
  context: RequestContext,
): Promise<unknown> {
  try {
    return await ask(passport, 'deserializeUser', serialized, context, context.request);
  } catch (error) {
    // What passport makes of a lookup that gave `undefined` rather than `null`.
    if (messageOf(error) === 'Failed to deserialize user out of session') return undefined;
    throw error;
  }
}
