import type { PresetName } from './options.js';

export type Claims = Record<string, unknown>;

/** How one kind of provider behaves. */
export interface Preset {
  readonly label?: string;
  readonly issuer?: string;
  readonly scopes: readonly string[];
  readonly params?: Readonly<Record<string, string>>;
  readonly trustEmail: boolean;
  readonly clientAuth?: 'post';
  readonly userInfo: boolean;
  /** It asks for a fresh login when told to, and says when that was. */
  readonly canConfirm: boolean;
  /** Whether a discovery document may name an issuer other than the configured one. */
  readonly mayPublish?: (published: string, configured: string) => boolean;
  /** Whether a token or a callback may name an issuer other than the published one. */
  readonly mayName?: (named: string, published: string) => boolean;
  /** A further check of a token whose signature is good. `key` is the published key that signed it. */
  readonly accepts?: (claims: Claims, key: Claims, configured: string) => boolean;
  readonly subjectOf: (claims: Claims) => string;
  readonly hasVerifiedEmail: (claims: Claims) => boolean;
}

/** Apple and Amazon Cognito send it as text, and Microsoft also as a digit. */
const isTrue = (claim: unknown): boolean => [true, 'true', 'True', 1, '1'].some((yes) => yes === claim);

export const OPENID_CONNECT: Preset = {
  scopes: ['openid', 'email', 'profile'],
  trustEmail: false,
  userInfo: true,
  canConfirm: true,
  subjectOf: ({ sub }) => String(sub),
  hasVerifiedEmail: (claims) => isTrue(claims.email_verified),
};

const known: Preset = { ...OPENID_CONNECT, trustEmail: true, clientAuth: 'post', userInfo: false, canConfirm: false };

const ANY_TENANT = '{tenantid}';
const PERSONAL_ACCOUNTS = '9188040d-6c67-4c5b-b112-36a304b66dad';
const isGuid = (text: unknown): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(String(text));
const tenantIn = (issuer: string): string => issuer.split('/').at(-2) ?? '';
const forTenant = (issuer: string, tenant: string): string => issuer.split('/').with(-2, tenant).join('/');

export const microsoftIssuer = (tenant: string): string => `https://login.microsoftonline.com/${tenant}/v2.0`;

/** Each tenant is an issuer of its own. The shared endpoints publish a pattern for them. */
const microsoft: Preset = {
  ...known,
  label: 'Microsoft',
  issuer: microsoftIssuer('common'),
  canConfirm: true,
  mayPublish(published, configured) {
    const asked = tenantIn(configured);
    const given = tenantIn(published);
    const fits = ['common', 'organizations'].includes(asked) ? given === ANY_TENANT : !isGuid(asked) && isGuid(given);
    return fits && published === forTenant(configured, given);
  },
  mayName: (named, published) => isGuid(tenantIn(named)) && named === published.replace(ANY_TENANT, tenantIn(named)),
  accepts({ iss, tid }, { issuer: keyIssuer = iss }, configured) {
    const tenant = tenantIn(String(iss));
    if (tenant === PERSONAL_ACCOUNTS && tenantIn(configured) === 'organizations') return false;
    return isGuid(tid) && tid === tenant && String(keyIssuer).replace(ANY_TENANT, tenant) === iss;
  },
  subjectOf: ({ tid, sub }) => `${String(tid)}:${String(sub)}`,
  // A tenant's admin can give a user any address. Only this claim says that the tenant owns its domain.
  hasVerifiedEmail: (claims) => isTrue(claims.xms_edov),
};

export const PRESETS: Record<PresetName, Preset> = {
  google: {
    ...known,
    label: 'Google',
    issuer: 'https://accounts.google.com',
    mayName: (named, published) => named === new URL(published).host,
  },
  microsoft,
  apple: {
    ...known,
    label: 'Apple',
    issuer: 'https://appleid.apple.com',
    scopes: ['openid', 'email', 'name'],
    // Apple insists on this when it is asked for a name or an email address.
    params: { response_mode: 'form_post' },
  },
  github: { ...known, label: 'GitHub', issuer: 'https://github.com', scopes: ['user:email'] },
  gitlab: { ...known, label: 'GitLab', issuer: 'https://gitlab.com', userInfo: true, canConfirm: true },
};
