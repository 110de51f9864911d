import type { Versioned } from './committer.js';

/** The token says which request flashed the value. */
export type FlashEntry = readonly [key: string, token: string, text: string];

/** Ties a session to a key that cannot leave its device. */
export interface Binding {
  /** Of the record that has the device's public key. */
  readonly key: string;
  /** With it a request's proof is checked, which needs no further record. */
  readonly secret: string;
  /** When the browser registered its key. */
  readonly since: number;
}

/** What is stored about a session beside its data. The names are part of the stored format. */
export interface SessionMeta {
  /** Names the session for as long as its login lasts, whatever its id. It is no credential. */
  readonly handle: string;
  readonly createdAt: number;
  readonly touchedAt: number;
  readonly userId?: string;
  readonly roles?: readonly string[];
  readonly address?: string;
  readonly userAgent?: string;
  /** This session's own timeouts and cookie parameters, where they differ from the options. */
  readonly idleTimeout?: number;
  readonly absoluteTimeout?: number;
  readonly cookie?: Readonly<Record<string, unknown>>;
  readonly flash?: readonly FlashEntry[];
  readonly lease?: { readonly holder: string; readonly until: number };
  /** What other modules tie to the login, such as a remember-me chain. */
  readonly notes?: Readonly<Record<string, string>>;
  readonly binding?: Binding;
  /** The hash of the challenge that the login's response has given the browser, until that has registered a key. */
  readonly bindingOffer?: string;
}

export interface SessionContents {
  readonly meta: SessionMeta;
  readonly data: string;
}

/** Runs again after each conflict. `undefined`: there is nothing to write. */
export type Edit = (current: SessionContents) => SessionContents | undefined;

export interface StoredSession extends SessionContents, Versioned {
  readonly key: string;
}

/** Left under an id that was replaced. */
export interface Forwarding {
  /** Who may follow it: writes in flight (`moved`), new requests too (`shared`), or nobody (`cut`). */
  readonly mode: 'moved' | 'shared' | 'cut';
  readonly to: string;
  /** Until then, a request with the old id gets no new session, whose cookie would replace the newer one. */
  readonly graceUntil: number;
  /** The user whose login replaced the id. */
  readonly userId?: string;
  /** The session has not moved but ended, for this reason. Such a forwarding leads nowhere. */
  readonly endedBy?: 'limit';
}
