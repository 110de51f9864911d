import type { IncomingMessage } from 'node:http';
import { Logger, type ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { Settings } from '../../module/session.settings.js';
import type { Engine } from '../../session/engine.js';
import type { KeptSource } from '../../session/kept-source.js';
import type { Binding, SessionMeta } from '../../session/records/stored-session.js';
import type { OwnerRow } from '../../stores/session-store.js';
import type { HtmlRewriter } from '../transport/url-rewriting.js';
import type { Identity } from './identity.js';

/** `undefined` when there is nothing to wait for, which keeps the common request synchronous. */
export type MaybeWork = Promise<unknown> | undefined;

/** The logins that begin outside this package: by `session.login()`, and by passport. */
export type OutsideMethod = 'app' | 'passport';

export interface LoginPreparation {
  readonly notes: SessionMeta['notes'];
  /** Where the keys live that belong to this user rather than to the session. */
  readonly keptSource?: KeptSource;
  /** Runs when nothing but the store can fail the login any more. */
  readonly beforeStore?: () => Promise<void>;
  /** Runs once the session has its user. */
  readonly afterLogin?: () => Promise<void>;
}

/** What a handler asks of the request's organization. */
export interface OrganizationDemand {
  /** The parameter, argument or field `organization` of this one call, as the client sent it. */
  readonly named?: unknown;
  /** A nested GraphQL field that names none gets its parent's. */
  readonly isNested?: boolean;
  /** What the request has read before may be out of date, as it is for the second of two mutations. */
  readonly readsAgain?: boolean;
  readonly roles?: readonly string[];
  readonly permissions?: readonly string[];
  readonly mayRedirect?: boolean;
}

/** Where the modules above this one take part in a request. */
export interface RequestHooks<Context> {
  /** The context is open, and nothing is loaded yet. */
  readonly opened: ((context: Context) => void)[];
  /** The main session is loaded, or there is none. A failure is thrown at first use, like that of the load. */
  identify?: (context: Context, ownerRow?: OwnerRow) => MaybeWork;
  /** Runs after the app's guards and before its interceptors. */
  authorize?: (context: Context, execution: ExecutionContext) => MaybeWork;
  /** What has been assigned to `req.user`, where reading that property would give the session's user too. */
  assignedUser?: (context: Context) => unknown;
  /** The session's user by passport's deserializer, if passport has logged them in. */
  deserializeUser?: (context: Context) => Promise<unknown> | undefined;
  /** Throws to refuse a login by the app's own code or by passport. It runs within the slot's `act()`. */
  prepareLogin?: (context: Context, userId: string, method: OutsideMethod) => Promise<LoginPreparation>;
  /** Whether the request brings a `Token`, good or not. It then has no session. */
  hasToken?: (req: IncomingMessage) => boolean;
  /** Closes this instance's sockets that a token with this handle has opened. */
  closeSockets?: (handle: string) => void;
  /** Has the socket of this message closed once `holds` gives `false`. A request without a socket is left alone. */
  tieSocket?: (context: Context, name: string, holds: (now: Context) => Promise<boolean>) => void;
  /** Checks now, rather than at the next interval, the sockets that have a tie whose name begins so. */
  checkSockets?: (namePrefix: string) => void;
  /** Rejects unless the request may enter its organization. */
  admitToOrganization?: (context: Context, demand: OrganizationDemand) => Promise<unknown>;
  /** Has an `@Sse()` stream end with the credential that it was admitted by. */
  watchStream?: (context: Context) => void;
  /** The URL of the document that tells an OAuth client how to get a token for this request. */
  resourceMetadata?: (context: Context) => string | undefined;
  /** Throws unless the user was proven within `maxAge`. */
  recentLogin?: (context: Context, maxAge: number, mayRedirect: boolean) => void;
}

/** What the option `deviceBinding` does within a request. It concerns only the main session. */
export interface DeviceBinding<Context> {
  /** Answers a browser that registers its key or signs with it. Gives `false` for any other request. */
  serve(context: Context): boolean;
  /** Leaves a guest if the loaded session is bound, and the request brings no recent proof of its device. */
  admit(context: Context): void;
  /** Whether the request brings a recent proof of the device with this key. Gives nothing if the key is forgotten. */
  admitByKey(context: Context, key: string): Promise<boolean | undefined>;
  /** The binding that the request has proven. */
  bindingOf(context: Context): Binding | undefined;
  /** Has the response ask the browser for a key, and gives what the new session has to store for that. */
  offer(context: Context, secret?: string): SessionMeta['bindingOffer'];
  /** The secret of the response's offer, with which it can be made again to a browser that has missed it. */
  offerIn(context: Context): string | undefined;
  /** Keeps a device's key although its browser stays away for this long. */
  keep(key: string, pause: number): Promise<void>;
  /** Gives nothing if the session is not bound, or its device has just signed on demand. Else the refusal's status. */
  demandSignature(context: Context, mayRedirect: boolean): number | undefined;
}

/** A route as it was registered with the adapter. */
export interface DeclaredRoute {
  /** Such as `GET`, or `ALL`. */
  readonly method: string;
  readonly path: string;
  readonly handler: object;
}

/** What all requests of one app share. A request's context refers to it, so that type is a parameter here. */
export class RuntimeOf<Context> {
  readonly logger = new Logger('Latchkey');
  readonly hooks: RequestHooks<Context> = { opened: [] };
  /** These two come from the options. A module that brings its own users sets those that the options leave out. */
  loadUser?: (id: string, context: Context) => unknown;
  loginUrl?: string;
  /** The start of every public path, which a proxy strips before the app sees it. */
  mountPath = '';
  /** The public path of the account routes, which any proxy in front of the app passes on. */
  routesPath?: string;
  /** Loaded at boot, and only for the option of that name. */
  deviceBinding?: DeviceBinding<Context>;
  /** Loaded at boot, and only for `rewriteUrls`. */
  rewriteHtml?: HtmlRewriter;
  readonly routes: DeclaredRoute[] = [];
  /** The client's IP address for a socket's handshake, by the app's "trust proxy" setting. */
  ipOfHandshake?: (handshake: IncomingMessage) => string | undefined;
  private readonly warned = new Set<string>();

  constructor(
    readonly settings: Settings,
    readonly engine: Engine,
    readonly identity: Identity<Context>,
    private readonly config: ApplicationConfig,
  ) {
    const { loadUser } = settings;
    this.loadUser = loadUser && ((id) => loadUser(id));
    this.loginUrl = settings.loginUrl;
  }

  get globalPrefix(): string {
    return this.config.getGlobalPrefix();
  }

  /** A path of this app, as a browser has to ask for it. */
  publicPath(path: string): string {
    return this.mountPath + path;
  }

  warnOnce(message: string): void {
    if (!this.warned.has(message)) this.logger.warn(message);
    this.warned.add(message);
  }
}
