import type { SessionMeta } from './records/stored-session.js';

/** What a session needs to know of the request that it belongs to. */
export interface SessionHost {
  /** A named session's name; empty for the main one. */
  readonly scope: string;
  /** What is written lasts only for this request, and is never stored. */
  readonly isStateless: boolean;
  client(): Pick<SessionMeta, 'address' | 'userAgent'>;
  /** A new login keeps the binding that its request has proven. Without one, it `mayOffer` the browser to make one. */
  bindingOfLogin(mayOffer: boolean): Pick<SessionMeta, 'binding' | 'bindingOffer'>;
  /** Throws if a new id could not reach the client. */
  assertCanIssue(): void;
  /** Throws if a login could not reach the client, or may not. */
  assertCanSignIn(): void;
  /** Whether the client has to be told each time that the session is extended. */
  slides(): boolean;
}
