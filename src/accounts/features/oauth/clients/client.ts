import { sha256 } from '../../../core/session-port.js';

/** An app that can ask users for access. It holds no secret. */
export interface OAuthClient {
  clientId: string;
  name: string;
  redirectUris: string[];
  /** It has a secret, and sends it with every call. */
  confidential: boolean;
  /** Users are not asked for their consent. */
  trusted: boolean;
  /** It cannot use the device flow. */
  browserOnly: boolean;
  /** The only scopes that it can ask for, or `null` for all. */
  scopes: string[] | null;
  /** You have added it. One that has registered itself is not. */
  verified: boolean;
  createdAt: Date;
}

export type ClientTerms = Omit<OAuthClient, 'clientId' | 'verified' | 'createdAt'>;

export interface StoredClient extends OAuthClient {
  /** Of its row. It is the `clientId`, unless that is the URL of a document. */
  readonly id: string;
  readonly secretHash: string | null;
  /** When its document was last read. */
  readonly readAt: number;
}

export const rowIdOf = (clientId: string): string => (/^[\w-]{1,64}$/.test(clientId) ? clientId : sha256(clientId));

export const toPublicClient = ({ id: _id, secretHash: _hash, readAt: _readAt, ...client }: StoredClient): OAuthClient =>
  client;
