import { HttpException } from '@nestjs/common';

/**
 * Every error that Latchkey throws. It is a Nest exception, so it answers `{ statusCode, code, message }` unless a
 * filter catches it.
 *
 * @example
 * if (error instanceof LatchkeyError && error.code === 'SESSION_ENDED') showLoginAgain();
 */
export class LatchkeyError extends HttpException {
  constructor(
    /** Stable across releases, unlike the message. */
    readonly code: string,
    message: string,
    status = 500,
    options: { cause?: unknown; details?: Record<string, unknown> } = {},
  ) {
    super({ statusCode: status, code, message, ...options.details }, status, { cause: options.cause });
  }
}

export function hasCode(error: unknown, code: string): error is LatchkeyError {
  return error instanceof LatchkeyError && error.code === code;
}

export function messageOf(error: unknown): string {
  // Errors from Node's own modules fail `instanceof Error` inside a test runner's sandbox.
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  return [message, code].find((text): text is string => typeof text === 'string' && text !== '') ?? String(error);
}

/** The driver's own error goes in `cause`, as its message may name hosts and users. */
export const storeUnavailable = (cause: unknown): LatchkeyError =>
  new LatchkeyError('STORE_UNAVAILABLE', 'The session store is not answering. Try again shortly.', 503, { cause });

export const sessionEnded = (): LatchkeyError =>
  new LatchkeyError('SESSION_ENDED', 'The session has ended, so the change was not saved. Reload the page.', 409);

export const sessionRequired = (): LatchkeyError =>
  new LatchkeyError('SESSION_REQUIRED', 'An API key cannot do this. Log in instead.', 403);

export const invalidArgument = (message: string): LatchkeyError => new LatchkeyError('INVALID_ARGUMENT', message);
