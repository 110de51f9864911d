import { HttpException, Logger } from '@nestjs/common';
import { LatchkeyError } from '../../../../errors.js';
import { detailsOf } from '../../../core/texts/texts.js';
import { type EndpointAnswer, jsonAnswer } from '../../../core/web/endpoint.js';

/** A refusal in the words of RFC 6749. Its message is for the client's developer. */
export class OAuthError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function answerError(error: unknown): EndpointAnswer {
  if (error instanceof OAuthError) return jsonAnswer(400, { error: error.code, error_description: error.message });
  if (!(error instanceof HttpException)) {
    new Logger('Latchkey').error(error);
    return jsonAnswer(500, { error: 'server_error' });
  }
  const status = error.getStatus();
  const { retryAfter } = error instanceof LatchkeyError ? detailsOf(error) : {};
  // A client that is told anything else may throw its tokens away.
  const code = status === 429 || status >= 500 ? 'temporarily_unavailable' : 'invalid_request';
  const headers: Record<string, string> = retryAfter === undefined ? {} : { 'Retry-After': String(retryAfter) };
  return jsonAnswer(status, { error: code, error_description: error.message }, headers);
}
