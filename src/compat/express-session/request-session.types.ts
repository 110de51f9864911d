import type {} from 'fastify';
import type { SessionData, Untyped } from '../../http/api/session-data.js';

// An app may have @types/express-session too, whose `req.session` then stands. That compiles only while its types are
// subtypes of these, which is why these are loose in places and reach the request by `extends`.

/** `req.session.cookie`. A change holds for this session, in this and later requests. */
export interface RequestSessionCookie {
  /** The cookie's lifetime and the session's idle timeout, in milliseconds. `null`: until the browser closes. */
  maxAge?: number | null | undefined;
  originalMaxAge: number | null;
  expires?: Date | false | null | undefined;
  path?: string | undefined;
  domain?: string | undefined;
  httpOnly?: boolean | undefined;
  secure?: boolean | 'auto' | undefined;
  sameSite?: boolean | 'lax' | 'strict' | 'none' | undefined;
  partitioned?: boolean | undefined;
  priority?: 'low' | 'medium' | 'high' | undefined;
}

export type Callback = (error?: Untyped) => void;

export interface RequestSessionMembers {
  /** A credential: never log it. */
  readonly id: string;
  cookie: RequestSessionCookie;
  /** Replaces the session with an empty one: the data and the user are dropped. */
  regenerate(callback?: Callback): this;
  /** Removes the data, the record and the cookie. `req.session` is `undefined` from then on. */
  destroy(callback?: Callback): this;
  /** Drops unsaved changes and shows what is stored now. */
  reload(callback?: Callback): this;
  /** Saves now rather than before the response. */
  save(callback?: Callback): this;
  /** Counts as a use of the session, which extends it. */
  touch(callback?: Callback): this;
  resetMaxAge(): this;
}

/**
 * `req.session`, and what Nest's own `@Session()` gives: the session with the members that express-session has. Its
 * keys are typed by `SessionData`.
 *
 * @example
 * visit(@Req() req: Request) { req.session.visits = (req.session.visits ?? 0) + 1; }
 */
export type RequestSession = RequestSessionMembers & Partial<SessionData> & Record<string, Untyped>;

interface WithSession {
  get session(): RequestSession;
  /** `null` destroys the session. */
  set session(value: Record<string, Untyped> | null);
  readonly sessionID: string;
}

/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-namespace -- declaration merging */
declare global {
  namespace Express {
    interface Request extends WithSession {}
  }
}

declare module 'fastify' {
  interface FastifyRequest extends WithSession {}
}
