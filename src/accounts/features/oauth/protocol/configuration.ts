import type * as Library from 'oidc-provider';
import type { Configuration, KoaContextWithOIDC } from 'oidc-provider';
import type { KeySet } from '../../signing-keys/signing-keys.js';
import { DEVICE_CODE_LIFETIME } from '../grants/device-codes.js';
import { confinementOfGrant, scopesIn } from '../grants/grant.js';
import { LIFETIMES } from '../grants/tokens.js';
import { OFFLINE, type OAuthSettings, scopeNames } from '../options.js';
import type { Resources } from '../resources.js';
import { AUTH_METHODS } from './client-metadata.js';
import { currentExchange } from './exchange.js';
import type { ProviderStorage } from './storage.js';

interface Parts {
  readonly library: typeof Library;
  readonly settings: OAuthSettings;
  readonly storage: ProviderStorage;
  readonly resources: Resources;
  readonly keys: KeySet;
}

/** Decides on scopes and resource. Its own resource indicators would give tokens that userinfo refuses. */
function readAccessRequest(
  { library: { errors }, settings, resources }: Parts,
  { oidc, query }: KoaContextWithOIDC,
): void {
  const exchange = currentExchange();
  const { client } = exchange;
  const { params = {} } = oidc;
  const resource = resources.pathOf(params.resource);
  if (!client || resource === undefined)
    throw new errors.InvalidTarget('resource must be a URL that this server names');
  const known = scopeNames(settings);
  const allowed = client.scopes ?? scopeNames(settings);
  // The library has dropped unknown scopes from `params`, so a misspelt one would ask for all the usual ones.
  const asked = scopesIn((oidc.body ?? query).scope as string | undefined);
  const named = [...new Set(asked)].filter((scope) => scope !== OFFLINE);
  const usual = allowed.filter((scope) => settings.scopes.has(scope));
  // OpenID Connect has a server pass over the scopes that it does not know.
  const scopes = named.length > 0 ? named.filter((it) => known.includes(it)) : usual.length > 0 ? usual : ['openid'];
  if (scopes.length === 0 || !scopes.every((scope) => allowed.includes(scope)))
    throw new errors.InvalidScope(`this client can ask for: ${allowed.join(' ')}`, scopes.join(' '));
  params.scope = scopes.join(' ');
  exchange.asked = { client, scopes, resource };
}

/** Our own session and page have decided before the library is called. */
function interactionPolicyOf({ library: { errors, interactionPolicy } }: Parts) {
  const { Prompt, Check } = interactionPolicy;
  const prompts = ['consent', 'login', 'select_account'].map((name) => new Prompt({ name, requestable: true }));
  for (const { checks } of prompts) checks.length = 0;
  prompts[0]?.checks.push(
    new Check('undecided', 'the user has not decided', () => {
      const { refusal, owned } = currentExchange();
      if (refusal !== undefined) throw new errors.CustomOIDCProviderError(refusal);
      return owned === undefined;
    }),
  );
  return prompts;
}

const findAccount: Configuration['findAccount'] = () => {
  const { owned } = currentExchange();
  if (!owned) return undefined;
  const { id, username, email, emailVerified } = owned.account;
  const org = confinementOfGrant(owned.grant);
  const claims = {
    sub: id,
    preferred_username: username,
    email,
    email_verified: emailVerified,
    ...(org && { confined: true, org }),
  };
  return { accountId: id, claims: () => claims };
};

const isOwn = (client: { clientId: string }, token: { clientId?: string }): boolean =>
  token.clientId === client.clientId;

export function configurationOf(parts: Parts): Configuration {
  const { settings, storage, keys } = parts;
  const off = { enabled: false };
  const hour = 3600;
  return {
    adapter: (model) => storage.adapterFor(model),
    jwks: { keys: [...keys] },
    findAccount,
    routes: {
      authorization: '/authorize',
      token: '/token',
      userinfo: '/userinfo',
      jwks: '/jwks',
      introspection: '/introspect',
      revocation: '/revoke',
      device_authorization: '/device/authorize',
      code_verification: '/device',
    },
    scopes: [...scopeNames(settings), OFFLINE],
    claims: {
      openid: ['sub', 'confined', 'org'],
      profile: ['preferred_username'],
      email: ['email', 'email_verified'],
      auth_time: null,
    },
    // Many clients never call userinfo.
    conformIdTokenClaims: false,
    responseTypes: ['code'],
    clientAuthMethods: [...AUTH_METHODS],
    enabledJWA: { idTokenSigningAlgValues: ['RS256'] },
    pkce: { required: () => true },
    extraParams: { resource: (ctx) => readAccessRequest(parts, ctx), organization: null },
    interactions: { policy: interactionPolicyOf(parts) },
    loadExistingGrant({ oidc }) {
      const id = currentExchange().owned?.grant.id;
      return id === undefined ? undefined : oidc.provider.Grant.find(id);
    },
    issueRefreshToken: () => true,
    rotateRefreshToken: true,
    expiresWithSession: () => false,
    revokeGrantPolicy: () => true,
    renderError: (ctx, error) => void (ctx.body = error),
    // Our rows decide. Only those of access tokens, ID tokens and device codes reach a client.
    ttl: {
      AccessToken: LIFETIMES.access / 1000,
      IdToken: hour,
      DeviceCode: DEVICE_CODE_LIFETIME / 1000,
      AuthorizationCode: hour,
      RefreshToken: hour,
      Grant: hour,
      Session: hour,
      Interaction: hour,
    },
    features: {
      devInteractions: off,
      dPoP: off,
      pushedAuthorizationRequests: off,
      resourceIndicators: off,
      rpInitiatedLogout: off,
      deviceFlow: { enabled: true, deviceInfo: () => ({}) },
      revocation: { enabled: true, allowedPolicy: (_ctx, client, token) => isOwn(client, token) },
      introspection: {
        enabled: true,
        // A service that you have added can ask about the access tokens that it is sent.
        allowedPolicy(_ctx, client, token) {
          const { verified, confidential } = currentExchange().client ?? {};
          return isOwn(client, token) || (token.kind === 'AccessToken' && verified === true && confidential === true);
        },
      },
    },
  };
}
