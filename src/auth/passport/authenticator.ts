import { promisify } from 'node:util';
import { messageOf } from '../../errors.js';
import { invalidOption } from '../../options/checks.js';

type Done = (error: unknown, result: unknown) => void;

export interface Strategy {
  readonly name?: string;
  authenticate(req: object, options?: { failureRedirect?: string }): unknown;
  success(...outcome: unknown[]): void;
  fail(...outcome: unknown[]): void;
  error(error: unknown): void;
}

/** The parts of passport that are used here. Those with an underscore are the same in 0.6 and 0.7. */
export interface Authenticator {
  readonly _serializers: readonly unknown[];
  readonly _deserializers: readonly unknown[];
  _strategy(name: string): Strategy | undefined;
  serializeUser(user: unknown, req: object, done: Done): void;
  deserializeUser(serialized: unknown, req: object, done: Done): void;
}

export async function loadPassport(): Promise<Authenticator> {
  try {
    return (await import('passport')).default as unknown as Authenticator;
  } catch (error) {
    throw invalidOption('passport', `needs the package "passport". Run: npm install passport (${messageOf(error)})`);
  }
}

export const serialize = (passport: Authenticator, user: unknown, req: object): Promise<unknown> =>
  promisify(passport.serializeUser.bind(passport))(user, req);

/** Gives nothing for a user who is gone. */
export async function deserialize(passport: Authenticator, serialized: unknown, req: object): Promise<unknown> {
  try {
    return await promisify(passport.deserializeUser.bind(passport))(serialized, req);
  } catch (error) {
    // What passport makes of a lookup that gave `undefined` rather than `null`.
    if (messageOf(error) === 'Failed to deserialize user out of session') return undefined;
    throw error;
  }
}
