import { AsyncLocalStorage } from 'node:async_hooks';
import type { StoredClient } from '../clients/client.js';
import type { OwnedGrant } from '../grants/grant.js';
import type { NewToken, Spent } from '../grants/tokens.js';

/** What a client has asked a user for, once `oidc-provider` has found the request good. */
export interface AccessRequest {
  readonly client: StoredClient;
  readonly scopes: string[];
  readonly resource: string;
}

/**
 * What one call of `oidc-provider` is told, and what it wants stored. It writes nothing itself, so that its caller can do
 * all of that in one step.
 */
export interface Exchange {
  /** For an authorization: the error that the client is to get. With neither this nor `owned`, the request is only checked. */
  readonly refusal?: string;
  readonly isRevocation?: boolean;
  /** The grant that the call is about. */
  owned?: OwnedGrant;
  /** The client that has made the call. */
  client?: StoredClient;
  asked?: AccessRequest;
  spent?: Spent;
  readonly issued: NewToken[];
  endsGrant?: boolean;
  /** What our own code has thrown. */
  failure?: unknown;
}

export const exchanges = new AsyncLocalStorage<Exchange>();

export function currentExchange(): Exchange {
  const exchange = exchanges.getStore();
  if (!exchange) throw new Error('oidc-provider has called back outside a call.');
  return exchange;
}
