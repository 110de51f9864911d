import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { RequestContext } from '../http/context/request-context.js';
import { Runtime, type MaybeWork } from '../http/context/runtime.js';
import type { Token } from '../http/context/token.js';
import type { OwnerRow } from '../stores/session-store.js';

/** Tokens in `Authorization: Bearer` that begin with `prefix` and have a dot, which no session id has. */
export interface BearerKind<Request> {
  readonly name: string;
  readonly prefix: string;
  /** Gives nothing for a token that is not good, which leaves a guest. */
  authenticate(request: Request, token: string): Promise<Token | undefined>;
}

/** A cookie that is exchanged for a session, in a request that has no user. */
export interface CookieKind<Request> {
  readonly name: string;
  /** Lower comes first. */
  readonly order: number;
  /** Gives nothing if the request has no such cookie, and else whether this request has logged the user in. */
  restore(request: Request): Promise<boolean> | undefined;
}

/** How a session has come to its request. */
export interface SessionArrival {
  /** The user's row, if the store has read it with the session. */
  readonly ownerRow?: OwnerRow;
  /** This request has just logged the user in, by a cookie. */
  readonly isLogin?: boolean;
}

/** Sessions that stand only as long as something else holds. */
export interface SessionKind<Request> {
  readonly name: string;
  readonly order: number;
  /** Is called for every loaded session, and takes the user from one that no longer stands. */
  admit(request: Request, arrival: SessionArrival): MaybeWork;
}

const BEARER = /^bearer +([^.]*\..*)$/i;

const byOrder = (a: { order: number }, b: { order: number }): number => a.order - b.order;

const begins = (text: string, prefix: string): boolean => text.toLowerCase().startsWith(prefix.toLowerCase());

/**
 * Every kind of credential that can give a request its user, in the order in which they count: the app's `req.user`, a
 * bearer token, the session, and a cookie that restores one. A request with a token has no session.
 */
@Injectable()
export class Credentials {
  private readonly bearers: BearerKind<RequestContext>[] = [];
  private readonly cookies: CookieKind<RequestContext>[] = [];
  private readonly sessions: SessionKind<RequestContext>[] = [];

  constructor(private readonly runtime: Runtime) {}

  /** The names of those that this app takes. */
  get kinds(): string[] {
    const names = (kinds: readonly { name: string }[]): string[] => kinds.map(({ name }) => name);
    return [...new Set(['app', ...names(this.bearers), 'session', ...names(this.sessions), ...names(this.cookies)])];
  }

  addBearer(kind: BearerKind<RequestContext>): void {
    const rival = this.bearers.find(({ prefix }) => begins(prefix, kind.prefix) || begins(kind.prefix, prefix));
    if (rival) throw new Error(`The prefixes of "${rival.name}" and "${kind.name}" tokens cannot be told apart.`);
    this.bearers.push(kind);
    this.runtime.hooks.hasToken = (req) => this.bearerIn(req) !== undefined;
    this.install();
  }

  addCookie(kind: CookieKind<RequestContext>): void {
    this.cookies.push(kind);
    this.cookies.sort(byOrder);
    this.install();
  }

  addSession(kind: SessionKind<RequestContext>): void {
    this.sessions.push(kind);
    this.sessions.sort(byOrder);
    this.install();
  }

  /** An app with plain sessions adds no kind, and its requests never come here. */
  private install(): void {
    this.runtime.hooks.identify ??= (context, ownerRow) => this.identify(context, ownerRow);
  }

  private identify(context: RequestContext, ownerRow: OwnerRow | undefined): MaybeWork {
    const bearer = this.bearerIn(context.req);
    if (bearer) return bearer.kind.authenticate(context, bearer.token).then((token) => (context.token = token));
    const restoring = this.restore(context, 0);
    return restoring
      ? restoring.then((isLogin) => this.admit(context, { isLogin }, 0))
      : this.admit(context, { ownerRow }, 0);
  }

  private bearerIn({ headers }: IncomingMessage) {
    const token = headers.authorization && BEARER.exec(headers.authorization)?.[1];
    const kind = token && this.bearers.find(({ prefix }) => begins(token, prefix));
    return kind ? { kind, token } : undefined;
  }

  // These two make no promise for a kind that has nothing to do, as most have in most requests.

  private restore(context: RequestContext, at: number): Promise<boolean> | undefined {
    const kind = this.cookies[at];
    if (!kind || context.main.state.userId !== undefined) return undefined;
    const next = (): Promise<boolean> | undefined => this.restore(context, at + 1);
    return kind.restore(context)?.then((isLogin) => next() ?? isLogin) ?? next();
  }

  private admit(context: RequestContext, arrival: SessionArrival, at: number): MaybeWork {
    const kind = this.sessions[at];
    if (!kind || !context.main.state.stored) return undefined;
    const next = (): MaybeWork => this.admit(context, arrival, at + 1);
    return kind.admit(context, arrival)?.then(next) ?? next();
  }
}
