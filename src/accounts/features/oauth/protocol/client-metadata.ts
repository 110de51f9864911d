import type { ClientMetadata } from 'oidc-provider';
import { needsWebType } from '../clients/client-input.js';
import type { ClientTerms, StoredClient } from '../clients/client.js';

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export const AUTH_METHODS = ['none', 'client_secret_basic', 'client_secret_post'] as const;

export const grantTypesOf = ({ redirectUris, browserOnly }: ClientTerms): string[] => [
  ...(redirectUris.length > 0 ? ['authorization_code'] : []),
  'refresh_token',
  ...(browserOnly ? [] : [DEVICE_GRANT]),
];

/** A client as `oidc-provider` takes it. Only for a native one does it let the port on loopback differ. */
export const metadataOf = (client: StoredClient): ClientMetadata => ({
  client_id: client.clientId,
  client_secret: client.secretHash ?? undefined,
  token_endpoint_auth_method: client.confidential ? 'client_secret_basic' : 'none',
  application_type: needsWebType(client.redirectUris) ? 'web' : 'native',
  redirect_uris: client.redirectUris,
  grant_types: grantTypesOf(client),
  response_types: client.redirectUris.length > 0 ? ['code'] : [],
});
