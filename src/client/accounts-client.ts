import { readAnswer } from './accounts-error.js';
import type { GetRoutes, PostRoutes } from './routes.js';
import { byBearer, byCookie, withHeaders, type Login, type SessionIdStorage } from './transports.js';
import { askForPasskey, type PasskeyPrompt } from './webauthn.js';

export interface AccountsClientOptions {
  /** Where the account routes are, such as `'https://api.example.com/account'` or `'/account'`. */
  url: string;
  /**
   * Sends `Authorization: Bearer` in place of cookies. `true` keeps the session id in memory, a storage keeps it between
   * launches, and a string is an API key of an account or an organization.
   */
  bearer?: boolean | string | SessionIdStorage;
  /** Sent with every request. A rendering server passes the visitor's `Cookie`, and makes a client for each visitor. */
  headers?: RequestInit['headers'];
  /** Sends the requests, in place of the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

type Fields<Input> = Record<string, never> extends Input ? [fields?: Input] : [fields: Input];

/** The values of the path's parameters, in their order, and then the fields. */
type Arguments<Path, Input> = Path extends `${string}:${infer Rest}`
  ? [parameter: string, ...Arguments<Rest, Input>]
  : Fields<Input>;

type Caller<Routes extends Record<keyof Routes, { input: unknown; answer: unknown }>> = <Path extends keyof Routes>(
  route: Path,
  ...rest: Arguments<Path, Routes[Path]['input']>
) => Promise<Routes[Path]['answer']>;

/** A post whose `credential` comes from the browser's prompt. */
type WithPasskey<Path extends keyof PostRoutes, More = unknown> = (
  options?: Omit<PostRoutes[Path]['input'], 'credential' | 'code' | 'currentPassword'> & PasskeyPrompt & More,
) => Promise<PostRoutes[Path]['answer']>;

export interface AccountsClient {
  /** @example const { sessions } = await accounts.get('sessions'); */
  get: Caller<GetRoutes>;
  /** @example await accounts.post('admin/:id/roles', id, { roles: ['editor'] }); */
  post: Caller<PostRoutes>;
  /** `fetch` with the session, for a route of your own. `path` starts at the root of the server. */
  fetch: (path: string, init?: RequestInit) => Promise<Response>;
  /** Where to send the browser for a login at a provider. */
  providerUrl: (name: string, query?: { returnTo?: string }) => string;
  addPasskey: WithPasskey<'passkeys'>;
  /** With `autofill`, it waits until a passkey is picked in a field that has `autocomplete="username webauthn"`. */
  loginWithPasskey: WithPasskey<'passkeys/login', { autofill?: boolean }>;
  /** Shows a passkey as the second factor, after `SECOND_FACTOR_REQUIRED`. */
  finishLoginWithPasskey: WithPasskey<'two-factor'>;
  /** Confirms a risky step, after `CONFIRMATION_REQUIRED`. */
  confirmWithPasskey: WithPasskey<'confirm'>;
}

const LOGIN_ROUTES = ['login', 'two-factor', 'passkeys/login', 'email-login/finish', 'invitation'];

function loginBy(route: string): Login | undefined {
  if (route === 'organization-invitation') return 'ifGuest';
  return LOGIN_ROUTES.includes(route) ? 'always' : undefined;
}

function pathSegment(value: unknown): string {
  // URLs drop a segment of dots, which would turn "admin/./sign-out" into the route that signs everyone out.
  if (typeof value === 'string' && !/^\.{0,2}$/.test(value)) return encodeURIComponent(value);
  throw new TypeError(`${JSON.stringify(value)} cannot be the id or name in a route's path.`);
}

function queryOf(fields: object): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  return given.map(([name, value], at) => `${at ? '&' : '?'}${name}=${encodeURIComponent(String(value))}`).join('');
}

/**
 * A client for the account routes, for browsers, phones, scripts and rendering servers.
 *
 * @example
 * const accounts = createAccountsClient({ url: 'http://localhost:3000/account' });
 * const account = await accounts.post('login', { login, password });
 */
export function createAccountsClient(options: AccountsClientOptions): AccountsClient {
  const { url, bearer } = options;
  if (!/^(https?:\/\/[^/?#]|\/(?!\/))[^?#]*$/i.test(url)) {
    throw new TypeError(`"url" must be where the account routes are, such as 'https://api.example.com/account'.`);
  }
  const base = url.replace(/\/$/, '');
  const origin = /^https?:\/\/[^/]+/i.exec(url)?.[0] ?? '';
  const request = withHeaders(options.headers, options.fetch);
  const send = bearer ? byBearer(request, bearer) : byCookie(request, `${base}/login`);

  async function call(method: 'GET' | 'POST', route: string, rest: unknown[]): Promise<unknown> {
    const path = route.replace(/:\w+/g, () => pathSegment(rest.shift()));
    const target = (path ? `${base}/${path}` : base) || '/';
    const fields = rest[0] ?? {};
    const headers = { Accept: 'application/json' };
    if (method === 'GET') return readAnswer(await send(target + queryOf(fields), { headers }));
    const init = { method, headers: { ...headers, 'Content-Type': 'application/json' }, body: JSON.stringify(fields) };
    return readAnswer(await send(target, init, loginBy(route)));
  }

  const get = ((route: string, ...rest: unknown[]) => call('GET', route, rest)) as AccountsClient['get'];
  const post = ((route: string, ...rest: unknown[]) => call('POST', route, rest)) as AccountsClient['post'];
  const showPasskey = (prompt: Parameters<typeof askForPasskey>[1], anyAccount = false): Promise<object> =>
    askForPasskey(() => post('passkeys/login/options', { anyAccount }), prompt);

  return {
    get,
    post,
    async fetch(path, init = {}) {
      // Anything else could name another host, which would then be sent the session.
      if (!/^\/(?![/\\\s])/.test(path)) throw new TypeError(`fetch() takes a path such as '/orders', not "${path}".`);
      return send(origin + path, init);
    },
    providerUrl: (name, query = {}) => `${base}/providers/${pathSegment(name)}${queryOf(query)}`,
    async addPasskey({ signal, ...fields } = {}) {
      const credential = await askForPasskey(() => post('passkeys/options', fields), { signal });
      return post('passkeys', { ...fields, credential });
    },
    async loginWithPasskey({ signal, autofill, ...fields } = {}) {
      const credential = await showPasskey({ signal, mediation: autofill ? 'conditional' : undefined }, true);
      return post('passkeys/login', { ...fields, credential });
    },
    finishLoginWithPasskey: async ({ signal, ...fields } = {}) =>
      post('two-factor', { ...fields, credential: await showPasskey({ signal }) }),
    confirmWithPasskey: async ({ signal } = {}) => post('confirm', { credential: await showPasskey({ signal }) }),
  };
}
