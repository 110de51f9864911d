import { LatchkeyError } from '../../errors.js';
import type { Untyped } from '../../http/api/session-data.js';
import * as is from '../../options/checks.js';
import type { Data } from '../../session/data/values.js';

type Awaitable<T> = T | Promise<T>;

/** What `fromExpressSession()` and `fromPhpSession()` both take. */
export interface LegacyLogin {
  /** Who is signed in, going by the old session's data. Anything falsy is a guest. */
  userId?(data: Record<string, Untyped>): Awaitable<string | number | bigint | false | null | undefined>;
  /** That user's roles, in an app that has no `loadUser`. */
  roles?(data: Record<string, Untyped>): Awaitable<readonly string[] | null | undefined>;
}

export const loginChecks = {
  userId: is.optional(is.callback<(data: Data) => unknown>()),
  roles: is.optional(is.callback<(data: Data) => unknown>()),
};

/** An entry of the option `legacy`. `fromExpressSession()` and `fromPhpSession()` make them. */
export interface LegacySource {
  /** The name of the old cookie. */
  readonly name: string;
  /** @internal */
  readonly reader: LegacyReader;
}

export interface LegacySession {
  readonly data: Data;
  /** None where the old store alone decides. */
  readonly expiresAt?: number;
}

export interface LegacyReader {
  /** Part of the keys of what is stored about an adoption, so it never changes. */
  readonly kind: 'express-session' | 'php';
  readonly userId?: (data: Data) => unknown;
  readonly roles?: (data: Data) => unknown;
  /** Called at boot. */
  check?(): Promise<void>;
  /** Gives nothing for a cookie that the old app cannot have issued. */
  idIn(cookie: string): string | undefined;
  /** Throws `unreadable()` for a session that can never be read, and anything else for an outage. */
  read(id: string, maxBytes: number): Promise<LegacySession | undefined>;
  remove(id: string): Promise<unknown>;
}

/** The problem is logged, so it holds nothing of the session. */
export const unreadable = (problem: string): LatchkeyError =>
  new LatchkeyError('UNREADABLE_SESSION', `The old session ${problem}`);
