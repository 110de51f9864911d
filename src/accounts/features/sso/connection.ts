import { X509Certificate } from 'node:crypto';
import { AccountUrls } from '../../core/web/account-urls.js';

export interface OidcSettings {
  readonly type: 'oidc';
  readonly issuer: string;
  readonly clientId: string;
  readonly scopes: readonly string[];
}

export interface SamlSettings {
  readonly type: 'saml';
  /** The provider's entity id. */
  readonly issuer: string;
  readonly loginUrl: string;
  /** In base64. Each is trusted, so that the provider can roll over from one to the next. */
  readonly certificates: readonly string[];
  /** Where the metadata is read again, if it came from a URL. */
  readonly metadataUrl?: string;
}

export type ConnectionSettings = OidcSettings | SamlSettings;

/** An organization's identity provider, as it is stored. */
export interface Connection<Of extends ConnectionSettings = ConnectionSettings> {
  /** Identities belong to it. A new secret or certificate keeps it, and another issuer does not. */
  readonly id: string;
  readonly organizationId: string;
  readonly version: string;
  readonly settings: Of;
  /** Encrypted. */
  readonly secret: string | null;
  readonly testedAt: Date | null;
  readonly readAt: number;
}

/** An organization's identity provider, without its secret. */
export interface SsoConnection {
  type: 'oidc' | 'saml';
  issuer: string;
  clientId?: string;
  metadataUrl?: string;
  /** With SAML: when the last of the provider's certificates expires. */
  certificatesExpireAt?: Date;
  /** When a test login last worked, or `null` if none has since it was saved. */
  testedAt: Date | null;
}

export const isSaml = (connection: Connection): connection is Connection<SamlSettings> =>
  connection.settings.type === 'saml';

export const isOidc = (connection: Connection): connection is Connection<OidcSettings> =>
  connection.settings.type === 'oidc';

/** Throws for what is no certificate. */
export const expiryOf = (certificate: string): number =>
  Date.parse(new X509Certificate(Buffer.from(certificate, 'base64')).validTo);

export function describeConnection({ settings, testedAt }: Connection): SsoConnection {
  const { type, issuer } = settings;
  if (type === 'oidc') return { type, issuer, clientId: settings.clientId, testedAt };
  const certificatesExpireAt = new Date(Math.max(...settings.certificates.map(expiryOf)));
  return { type, issuer, metadataUrl: settings.metadataUrl, certificatesExpireAt, testedAt };
}

/** What an owner enters at the provider. Each organization has its own, so no provider can pass for another. */
export interface SsoAddresses {
  /** The redirect URI of OpenID Connect, and the ACS URL of SAML. */
  callbackUrl: string;
  /** It is also where our SAML metadata is. */
  entityId: string;
  startUrl: string;
}

export const addressesOf = (urls: AccountUrls, organizationId: string): SsoAddresses => ({
  callbackUrl: urls.link(`sso/${organizationId}/callback`),
  entityId: urls.link(`sso/${organizationId}/metadata`),
  startUrl: urls.link(`sso/${organizationId}/start`),
});
