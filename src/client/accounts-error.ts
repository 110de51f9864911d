/** The server's refusal of a request. */
export class AccountsError extends Error {
  override readonly name = 'AccountsError';
  /** Stable, such as `INVALID_INPUT`. It is `UNEXPECTED_ANSWER` if the answer did not come from an account route. */
  readonly code: string;
  /** A text for each bad field. */
  readonly errors: Partial<Record<string, string>>;
  /** With `THROTTLED`, the seconds to wait. */
  readonly retryAfter?: number;

  constructor(
    readonly status: number,
    /** The whole JSON answer. */
    readonly body: Record<string, unknown> = {},
  ) {
    const isRefusal = typeof body.code === 'string';
    super(isRefusal ? String(body.message) : `The answer, with status ${status}, did not come from an account route.`);
    this.code = isRefusal ? String(body.code) : 'UNEXPECTED_ANSWER';
    this.errors = { ...(body.errors as object | undefined) };
    this.retryAfter = body.retryAfter as number | undefined;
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
  throw new AccountsError(response.status, body);
}
