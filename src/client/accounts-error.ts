import type { ErrorCode } from './routes.js';

/** The code and the message for an answer that has no code of ours. */
function explain(status: number, { message }: Record<string, unknown>, retryAfter?: number): [string, string] {
  if (status !== 429)
    return ['UNEXPECTED_ANSWER', `The answer, with status ${status}, did not come from an account route.`];
  // The default text of @nestjs/throttler begins with the name of a class.
  if (typeof message === 'string' && /^(?!ThrottlerException)./.test(message)) return ['THROTTLED', message];
  const when = retryAfter ? `in ${retryAfter} second${retryAfter === 1 ? '' : 's'}` : 'later';
  return ['THROTTLED', `Too many requests. Try again ${when}.`];
}

/** The header holds seconds or a date. @nestjs/throttler adds the name of a named limit, as in `Retry-After-short`. */
function secondsToWait(headers: Headers): number | undefined {
  const waits: number[] = [];
  headers.forEach((value, name) => {
    if (!/^retry-after(-|$)/.test(name)) return;
    const seconds = Number.isNaN(Number(value)) ? (Date.parse(value) - Date.now()) / 1000 : parseFloat(value);
    if (Number.isFinite(seconds)) waits.push(Math.ceil(seconds));
  });
  return waits.length > 0 ? Math.max(0, ...waits) : undefined;
}

/** The server's refusal of a request. */
export class AccountsError extends Error {
  override readonly name = 'AccountsError';
  // The intersection keeps the known codes among an editor's suggestions, and still takes any text.
  /** Stable, such as `INVALID_INPUT`. An answer from something else is `THROTTLED` if 429, or `UNEXPECTED_ANSWER`. */
  readonly code: ErrorCode | 'UNEXPECTED_ANSWER' | (string & {});
  /** A text for each bad field. */
  readonly errors: Partial<Record<string, string>>;
  /** With `THROTTLED`, the seconds to wait. */
  readonly retryAfter?: number;

  constructor(
    readonly status: number,
    /** The whole JSON answer. */
    readonly body: Record<string, unknown> = {},
    /** From the answer's headers. The body's own counts first. */
    retryAfter?: number,
  ) {
    const wait = typeof body.retryAfter === 'number' ? body.retryAfter : retryAfter;
    const [code, message] =
      typeof body.code === 'string' ? [body.code, String(body.message)] : explain(status, body, wait);
    super(message);
    this.code = code;
    this.errors = { ...(body.errors as object | undefined) };
    this.retryAfter = wait;
  }
}

/** Gives the JSON of a success, and throws for anything else. */
export async function readAnswer(response: Response): Promise<Record<string, unknown>> {
  const text = await response.text();
  let body: Record<string, unknown> | undefined;
  try {
    body = (JSON.parse(text) as typeof body | null) ?? undefined;
  } catch {
    // A proxy's error page, or the single-page app's own HTML when `url` is wrong.
  }
  if (response.ok && body) return body;
  throw new AccountsError(response.status, body, secondsToWait(response.headers));
}
