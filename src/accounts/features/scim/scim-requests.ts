import { HttpException, Injectable, Logger } from '@nestjs/common';
import { LatchkeyError, hasCode, messageOf } from '../../../errors.js';
import { Background } from '../../core/background.js';
import { Turns, header, queryField } from '../../core/session-port.js';
import { detailsOf } from '../../core/texts/texts.js';
import type { Endpoint, EndpointAnswer } from '../../core/web/endpoint.js';
import { parseBody } from '../../core/web/request-body.js';
import type { Use } from '../../core/web/route.js';
import { NotProvisioned } from '../domains/provisioning.js';
import { errorDocument } from './protocol/documents.js';
import { ScimError, invalidValue, unauthorized } from './protocol/scim-error.js';
import { type Selection, selectionOf } from './protocol/selection.js';
import { type Directory, ScimTokens } from './scim-tokens.js';

export const SCIM_TYPE = 'application/scim+json';
export const SCIM_PATH = 'scim/v2';

/** Okta sends a group with all of its members. */
const MAX_KILOBYTES = 1_024;
const MAX_IN_LINE = 50;
const MAX_WAIT = 20_000;

const REASONS = {
  foreignAddress: invalidValue('The email address is on a domain that this organization has not proven.'),
  unprovenAccount: new ScimError(
    409,
    'An account has this email address, but has never proven it. Its owner has to do that first.',
    'uniqueness',
  ),
};

export interface ScimCall {
  readonly use: Use;
  readonly directory: Directory;
  /** The URL of `scim/v2`. */
  readonly base: string;
  /** The first part of a path that no endpoint knows. */
  readonly kind: string | undefined;
  /** The second part of the path. */
  readonly id: string | undefined;
  readonly body: unknown;
  readonly query: (name: string) => string | undefined;
  readonly isWanted: Selection;
}

/** Without a document, the answer is 204. */
export type ScimWork = (call: ScimCall) => Promise<unknown> | object;

function toScimError(error: unknown): ScimError {
  if (error instanceof ScimError) return error;
  if (error instanceof NotProvisioned) return REASONS[error.reason];
  if (hasCode(error, 'EMAIL_TAKEN')) return new ScimError(409, 'Another account has this email address.', 'uniqueness');
  // The guard says this to a limited API key.
  if (hasCode(error, 'PERMISSION_REQUIRED')) return unauthorized();
  // A hook of the app may refuse with any of Nest's exceptions.
  const status = error instanceof HttpException ? error.getStatus() : 500;
  if (status >= 400 && status < 500)
    return new ScimError(status, messageOf(error), status === 400 ? 'invalidValue' : undefined);
  // What is wrong with the site is not for an organization to read.
  new Logger('Latchkey').error(`A SCIM request failed: ${JSON.stringify(messageOf(error))}`);
  return new ScimError(Math.max(status, 500), 'The request failed on the server.');
}

const answer = (status: number, document: unknown, headers: Record<string, string> = {}): EndpointAnswer => ({
  status,
  headers: { 'Content-Type': `${SCIM_TYPE}; charset=utf-8`, ...headers },
  body: document ? JSON.stringify(document) : undefined,
});

export function answerError(error: unknown): EndpointAnswer {
  const refusal = toScimError(error);
  const { status } = refusal;
  const wait = String((error instanceof LatchkeyError ? detailsOf(error).retryAfter : undefined) ?? 5);
  return answer(status, errorDocument(refusal), {
    ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }),
    ...((status === 429 || status === 503) && { 'Retry-After': wait }),
  });
}

/** Takes a directory's request from its token to its answer, which is in SCIM's format whatever goes wrong. */
@Injectable()
export class ScimRequests {
  private readonly turns = new Turns();

  constructor(
    private readonly tokens: ScimTokens,
    private readonly background: Background,
  ) {}

  async serve(
    { method, path }: Pick<Endpoint, 'method' | 'path'>,
    { use, request, urls, texts, params }: Parameters<Endpoint['handle']>[0],
    work: ScimWork,
  ): Promise<EndpointAnswer> {
    try {
      const directory = await this.tokens.authenticate(
        header(request.req, 'authorization')?.replace(/^(bearer +)+/i, '') ?? '',
      );
      const query = (name: string): string | undefined => queryField(request.req, name);
      const call = {
        use,
        directory,
        base: urls.link(SCIM_PATH),
        kind: params.kind,
        id: params.id,
        query,
        // The answer to a POST is whole, as it tells where the new resource is.
        isWanted: method === 'POST' ? selectionOf() : selectionOf(query('attributes'), query('excludedAttributes')),
      };
      const document = await this.background.step(() =>
        this.inTurn(
          `${directory.organizationId} ${method === 'GET' ? 'reads' : path.replace(/\/.*/, '')}`,
          async () => {
            // A parsed body takes far more memory than its text, so those that wait are left unread.
            if (['POST', 'PUT', 'PATCH'].includes(method))
              await parseBody(request, texts, MAX_KILOBYTES).catch((error: unknown) => {
                throw new ScimError(400, messageOf(error), 'invalidSyntax');
              });
            return work({ ...call, body: request.appRequest.body });
          },
        ),
      );
      if (method !== 'POST') return answer(document ? 200 : 204, document);
      return answer(201, document, { Location: (document as { meta: { location: string } }).meta.location });
    } catch (error) {
      return answerError(error);
    }
  }

  /**
   * A directory has one connection each for reads, users and groups. Its writes would otherwise fill the pool while they
   * wait for one lock.
   */
  private async inTurn(key: string, work: () => ReturnType<ScimWork>): Promise<unknown> {
    if ((this.turns.waiting(key) ?? 0) >= MAX_IN_LINE || !(await this.turns.enter(key, MAX_WAIT)))
      throw new ScimError(429, 'Too many requests of this organization are waiting.');
    try {
      return await work();
    } finally {
      this.turns.leave(key);
    }
  }
}
