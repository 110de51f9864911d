import { promisify } from 'node:util';
import { messageOf } from '../../errors.js';
import { currentContext, type RequestContext } from '../../http/context/request-context.js';
import { invalidOption } from '../../options/checks.js';
import { assertInternals } from './passport-internals.js';

type Done = (error: unknown, result: unknown) => void;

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

export const serialize = (
  passport: Authenticator,
  user: unknown,
  context: RequestContext,
  req: object,
): Promise<unknown> => currentContext.run(context, promisify(passport.serializeUser.bind(passport)), user, req);

/** Gives nothing for a user who is gone. */
export async function deserialize(
  passport: Authenticator,
  serialized: unknown,
  context: RequestContext,
): Promise<unknown> {
  try {
    return await currentContext.run(
      context,
      promisify(passport.deserializeUser.bind(passport)),
      serialized,
      context.request,
    );
  } catch (error) {
    // What passport makes of a lookup that gave `undefined` rather than `null`.
    if (messageOf(error) === 'Failed to deserialize user out of session') return undefined;
    throw error;
  }
}
