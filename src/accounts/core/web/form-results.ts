import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { BigIntColumn } from '../database/statements.js';
import { Clock, queryField, randomToken, type SessionRequest } from '../session-port.js';
import { viewerOf } from './form-id.js';
import { FORMS, nameOf, seal, unseal } from './form-table.js';
import type { Call, Outcome } from './route.js';

/** A form's input, which comes back with a refusal or after a confirmation. */
export interface Draft {
  /** The path of the `POST` route, and its parameters. */
  readonly route: string;
  readonly params: Call['params'];
  readonly fields: Record<string, unknown>;
  readonly refusal?: { readonly code: string; readonly message: string; readonly statusCode: number };
}

/** By the parameter that names each in a URL. `shown` is a page that may hold a secret. */
interface Results {
  draft: Draft;
  shown: Outcome;
}

export const RESULT_PARAMETERS = ['draft', 'shown'] as const;

/** A draft has to outlast a confirmation by mail. */
const LIFETIMES = { draft: 900_000, shown: 300_000 };

export const storedRefusal = (error: LatchkeyError): Draft['refusal'] => error.getResponse() as Draft['refusal'];

export function refusalIn({ refusal }: Draft): LatchkeyError | undefined {
  return refusal && new LatchkeyError(refusal.code, refusal.message, refusal.statusCode, { details: refusal });
}

/**
 * A URL ends up in logs and in the browser's history, so a secret also needs the session's id. A session has one row for
 * each page with a secret, as new recovery codes void those before them.
 */
function placeOf(kind: keyof Results, token: string, request: SessionRequest): { id: string; secrets: unknown[] } {
  const sessionId = kind === 'shown' && request.meta && request.session.id;
  const secrets = [token, viewerOf(request), sessionId, request.client.userAgent];
  return { id: nameOf(sessionId ? [kind, sessionId, token.split('.')[0]] : secrets), secrets };
}

/** Keeps what a post has to show for the address that it redirects to, so that reloading and going back are harmless. */
@Injectable()
export class FormResults {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /** Gives the value for the URL's parameter `kind`, or nothing if the result cannot be stored. */
  async keep<Kind extends keyof Results>(request: SessionRequest, kind: Kind, result: Results[Kind]) {
    const token = ('page' in result ? `${result.page}.` : '') + randomToken(32);
    const { id, secrets } = placeOf(kind, token, request);
    const sealed = seal(secrets, result);
    if (!sealed) return undefined;
    const expiry = Math.floor(this.clock.now()) + LIFETIMES[kind];
    const row = { fingerprint: '', sealed, expires_at: expiry };
    const store = async (): Promise<boolean> =>
      (kind === 'shown' && (await this.db.update(FORMS, row, { id }))) || this.db.insert(FORMS, { id, ...row });
    // The database has reported its failure, and the post can still answer with the page itself.
    return (await store().catch(() => false)) ? token : undefined;
  }

  async find<Kind extends keyof Results>(request: SessionRequest, kind: Kind): Promise<Results[Kind] | undefined> {
    const token = queryField(request.req, kind);
    if (token === undefined) return undefined;
    const { id, secrets } = placeOf(kind, token, request);
    type Row = { sealed: string } & Record<'expires_at', BigIntColumn>;
    const [row] = await this.db.find<Row>(FORMS, 'sealed, expires_at', { id });
    if (!row || Number(row.expires_at) <= this.clock.now()) return undefined;
    return unseal(secrets, row.sealed) as Results[Kind] | undefined;
  }
}
