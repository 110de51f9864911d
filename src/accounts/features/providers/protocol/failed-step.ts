import { causesOf, Unavailable, type Fetch } from './provider-fetch.js';

/** The parts of the talk with a provider, as the log names them. */
export type Step =
  | 'discovery'
  | 'the callback'
  | 'the token request'
  | 'the ID token'
  | 'the request for keys'
  | 'the userinfo request'
  | 'the request for the user'
  | 'the request for email addresses'
  | 'the logout token';

/** What may be told of a call and its answer. It has no status if no usable answer came. */
export interface Exchange {
  readonly url: string;
  readonly status?: number;
  readonly type?: string;
  /** The provider's own words on what is wrong. */
  readonly complaint?: string;
  readonly hasIdToken?: boolean;
}

class FailedStep extends Error {
  constructor(
    readonly step: Step,
    readonly exchange: Exchange | undefined,
    cause: unknown,
  ) {
    super(undefined, { cause });
  }
}

export const failedStepIn = (error: unknown): FailedStep | undefined =>
  (causesOf(error) as unknown[]).find((cause) => cause instanceof FailedStep);

const asInForm = (text: string): string => new URLSearchParams({ s: text }).toString().slice(2);

/** Some providers quote the code, token or secret that they refuse. */
function secretsIn({ headers, body }: RequestInit): string[] {
  const [scheme, credential = ''] = new Headers(headers).get('authorization')?.split(' ') ?? [];
  const password = scheme === 'Basic' ? decodeURIComponent(atob(credential).split(':')[1] ?? '') : '';
  const fields = body instanceof URLSearchParams ? body : new URLSearchParams();
  const sent = ['client_secret', 'code', 'code_verifier'].map((name) => fields.get(name) ?? '');
  return [credential, password, ...sent]
    .filter(Boolean)
    .flatMap((secret) => [secret, encodeURIComponent(secret), asInForm(secret)]);
}

async function read(url: string, init: RequestInit, response: Response): Promise<Exchange> {
  const { ok, status, headers } = response;
  const body = Object(await response.json().catch(() => undefined)) as Record<string, unknown>;
  // GitHub's token endpoint reports an error with status 200, and its API has only a `message`.
  const nested = (Object(body.error) as Record<string, unknown>).message;
  const words = [body.error, nested, body.error_description, !ok && body.message].filter(
    (part) => typeof part === 'string',
  );
  const said = words.join(': ') || (headers.get('www-authenticate') ?? '');
  const complaint = secretsIn(init).reduce((text, secret) => text.replaceAll(secret, '…'), said);
  return { url, status, complaint, type: headers.get('content-type')?.split(';')[0], hasIdToken: 'id_token' in body };
}

/** Runs one step. If it fails, the error names the step, and the last call that it made through the given `fetch`. */
export async function during<T>(
  step: Step | ((exchange?: Exchange) => Step),
  fetch: Fetch,
  work: (fetch: Fetch) => Promise<T>,
): Promise<T> {
  let last: (() => Exchange | Promise<Exchange>) | undefined;
  try {
    return await work(async (url, init) => {
      last = () => ({ url });
      const response = await fetch(url, init).catch((error: unknown) => {
        const answer = error instanceof Unavailable ? error.answer : undefined;
        if (answer) last = () => read(url, init, answer);
        throw error;
      });
      last = () => read(url, init, response);
      return response.clone();
    });
  } catch (error) {
    if (failedStepIn(error)) throw error;
    const exchange = await last?.();
    throw new FailedStep(typeof step === 'string' ? step : step(exchange), exchange, error);
  }
}

/** For a call that no library makes. Gives the JSON of an answer with status 200. */
export async function getJson(fetch: Fetch, url: string, init: object): Promise<unknown> {
  const response = await fetch(url, init);
  if (response.status !== 200) throw new Error('unexpected status');
  return response.json();
}
