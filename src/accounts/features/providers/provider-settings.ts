import { createPrivateKey, type KeyObject } from 'node:crypto';
import { invalidOption, optional, type Check } from '../../../options/checks.js';
import { isSecureUrl } from '../../core/network/secure-url.js';
import { own } from '../../core/session-port.js';
import type { PresetName } from './options.js';
import { microsoftIssuer, OPENID_CONNECT, PRESETS, type Preset } from './presets.js';
import * as is from '../../../options/checks.js';

/** What Apple's client secrets are signed with. */
export interface AppleKey {
  readonly teamId: string;
  readonly keyId: string;
  readonly privateKey: KeyObject;
}

/** One provider: its preset, with the app's options over it. */
export interface Provider extends Omit<Preset, 'clientAuth'> {
  readonly name: string;
  readonly preset?: PresetName;
  readonly label: string;
  readonly issuer: string;
  readonly clientId: string;
  readonly secret: string | AppleKey;
  readonly clientAuth?: 'basic' | 'post';
  readonly timeout: number;
  readonly untypedLogoutTokens: boolean;
}

const issuerUrl = is.expecting<string>(
  "an https URL such as 'https://login.example.com', with no query and no '/.well-known/' (http only on loopback)",
  (url) => typeof url === 'string' && isSecureUrl(url) && !/[?#@\s]|\/\.well-known\//.test(url),
);

const OWN_PARAMS = /^(client_id|redirect_uri|response_type|scope|state|nonce|code_challenge(_method)?)$/;

const seconds = is.matching(/^\d+$/, 'a whole number of seconds, such as 300');

const params: Check<Record<string, string>> = (value, name) => {
  const texts: Record<string, string> = {};
  for (const [key, given] of Object.entries(is.record(value, name))) {
    if (OWN_PARAMS.test(key)) throw invalidOption(`${name}.${key}`, 'is set by Latchkey. For scopes, use "scopes".');
    const check = key === 'max_age' ? seconds : is.text;
    texts[key] = check(Number.isFinite(given) ? String(given) : given, `${name}.${key}`);
  }
  return texts;
};

const privateKey: Check<KeyObject> = (value, name) => {
  try {
    // An environment variable often has `\n` in place of line breaks.
    const key = createPrivateKey(String(value).replaceAll('\\n', '\n'));
    if (key.asymmetricKeyDetails?.namedCurve === 'prime256v1') return key;
  } catch {
    // The message below fits, and does not show the key.
  }
  throw invalidOption(name, 'must be the text of the .p8 file from Apple, which begins with "-----BEGIN PRIVATE KEY".');
};

const checkOptions = is.shape(
  {
    clientId: is.text,
    clientSecret: optional(is.text),
    issuer: optional(issuerUrl),
    preset: optional(is.oneOf(...(Object.keys(PRESETS) as PresetName[]))),
    label: optional(is.text),
    trustEmail: optional(is.boolean),
    scopes: is.withDefault(is.listOf(is.matching(/^[!-~]+$/, "one scope, such as 'groups'")), []),
    params: optional(params),
    timeout: is.withDefault(is.timer(is.positiveDuration), '5s'),
    clientAuth: optional(is.oneOf('basic', 'post')),
    userInfo: optional(is.boolean),
    untypedLogoutTokens: is.withDefault(is.boolean, false),
    tenant: optional(is.matching(/^[a-z\d][a-z\d.-]*$/i, "a tenant's id or domain, or 'organizations'")),
    teamId: optional(is.text),
    keyId: optional(is.text),
    privateKey: optional(privateKey),
  },
  {
    clientID: 'Use "clientId".',
    scope: `Use "scopes", such as ['groups'].`,
    callbackURL: 'The callback is at providers/<name>/callback, under "baseUrl" and "path".',
  },
);

type Given = ReturnType<typeof checkOptions>;

function secretOf({ clientSecret, teamId, keyId, privateKey }: Given, path: string): Provider['secret'] {
  if (!(teamId ?? keyId ?? privateKey)) return is.text(clientSecret, `${path}.clientSecret`);
  if (teamId && keyId && privateKey && !clientSecret) return { teamId, keyId, privateKey };
  throw invalidOption(path, 'needs either "clientSecret", or all of "teamId", "keyId" and "privateKey".');
}

function toProvider(name: string, options: unknown, path: string): Provider {
  if (!/^[a-z\d][\w-]{0,63}$/i.test(name)) {
    throw invalidOption(path, 'has a name that cannot be part of a URL. Use up to 64 letters, digits, "_" or "-".');
  }
  const given = checkOptions(options, path);
  const presetName = given.preset ?? (own(PRESETS, name) ? (name as PresetName) : undefined);
  const preset = presetName ? PRESETS[presetName] : OPENID_CONNECT;
  if (given.tenant && (presetName !== 'microsoft' || given.issuer)) {
    throw invalidOption(`${path}.tenant`, `is only for the preset 'microsoft', and does not go with "issuer".`);
  }
  if (given.privateKey && presetName !== 'apple') {
    throw invalidOption(`${path}.privateKey`, `is only for the preset 'apple'. Use "clientSecret".`);
  }
  if (given.params?.max_age !== undefined && presetName === 'github') {
    throw invalidOption(
      `${path}.params.max_age`,
      'cannot be checked, as GitHub does not say when a login was. Remove it.',
    );
  }
  const issuer = given.tenant ? microsoftIssuer(given.tenant.toLowerCase()) : (given.issuer ?? preset.issuer);
  if (!issuer) {
    throw invalidOption(
      `${path}.issuer`,
      `is needed, as there are presets only for ${Object.keys(PRESETS).join(', ')}.`,
    );
  }
  return {
    ...preset,
    name,
    issuer,
    preset: presetName,
    clientId: given.clientId,
    timeout: Math.ceil(given.timeout),
    secret: secretOf(given, path),
    label: given.label ?? preset.label ?? name.charAt(0).toUpperCase() + name.slice(1),
    trustEmail: given.trustEmail ?? preset.trustEmail,
    scopes: [...new Set([...preset.scopes, ...given.scopes])],
    params: { ...preset.params, ...given.params },
    clientAuth: given.clientAuth ?? preset.clientAuth,
    userInfo: given.userInfo ?? preset.userInfo,
    untypedLogoutTokens: given.untypedLogoutTokens,
  };
}

export const checkProviders: Check<readonly Provider[]> = (value = {}, path) =>
  Object.entries(is.record(value, path)).map(([name, options]) => toProvider(name, options, `${path}.${name}`));
