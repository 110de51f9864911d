import { readAnswer } from './accounts-error.js';

/** Where a phone keeps its session id between launches. */
export interface SessionIdStorage {
  /** Called before the first request. */
  load(): string | null | undefined | Promise<string | null | undefined>;
  /** Called with each new id. The request that brought it waits for this. */
  save(id: string): unknown;
}

type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** When a route logs in. */
export type Login = 'always' | 'ifGuest';

/** A `fetch` that carries the session. `login` marks a post to a route that logs in. */
export type Send = (url: string, init: RequestInit, login?: Login) => Promise<Response>;

function withHeader(init: RequestInit, name: string, value: string | undefined): RequestInit {
  const headers = new Headers(init.headers);
  if (value) headers.set(name, value);
  return { ...init, headers };
}

/** A request's own headers count before the `common` ones. */
export function withHeaders(common: RequestInit['headers'], request?: Fetch): Fetch {
  return (url, init) => {
    const headers = new Headers(common);
    new Headers(init.headers).forEach((value, name) => headers.set(name, value));
    // Frameworks and tests replace the global one, so it is looked up for each request.
    return (request ?? fetch)(url, { ...init, headers });
  };
}

/** The CSRF token changes with the session id, which another tab can replace, so each write asks for the current one. */
export function byCookie(request: Fetch, tokenUrl: string): Send {
  const credentials = 'include';
  let usesTokens = true;
  let asking: Promise<string | undefined> | undefined;

  async function askForToken(): Promise<string | undefined> {
    const answer = await readAnswer(await request(tokenUrl, { credentials, headers: { Accept: 'application/json' } }));
    usesTokens = 'csrfToken' in answer;
    return answer.csrfToken as string | undefined;
  }

  return async (url, init) => {
    const needsToken = usesTokens && !/^(GET|HEAD|OPTIONS)$/i.test(init.method ?? 'GET');
    // Writes that start together share one question, or each would start a session of its own for a new visitor.
    const token = needsToken ? await (asking ??= askForToken().finally(() => (asking = undefined))) : undefined;
    return request(url, { ...withHeader(init, 'X-CSRF-Token', token), credentials });
  };
}

export function byBearer(request: Fetch, bearer: true | string | SessionIdStorage): Send {
  const storage = typeof bearer === 'object' ? bearer : undefined;
  let current = typeof bearer === 'string' ? bearer : undefined;

  return async (url, init, login) => {
    if (current === undefined) {
      const stored = await storage?.load();
      current ??= stored?.length ? stored : 'new';
    }
    const sent = current;
    // The server would prefer a cookie to the token.
    const response = await request(url, {
      ...withHeader(init, 'Authorization', `Bearer ${sent}`),
      credentials: 'omit',
    });
    const id = response.headers.get('X-Session-Id');
    if (login === 'always' && response.ok && !id) {
      throw new TypeError('The login brought no X-Session-Id. The server needs \'bearer\' in its option "transports".');
    }
    // A slow answer to a request from before a login brings a guest's id, which must not replace the login's.
    if (id && id !== current && (sent === current || login)) {
      current = id;
      await storage?.save(id);
    }
    return response;
  };
}
