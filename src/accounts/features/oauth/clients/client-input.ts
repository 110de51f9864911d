import { type Field, Invalid, checkbox, described, optional, roles, textUpTo } from '../../../core/input/fields.js';
import { parseUrl } from '../../../core/session-port.js';
import * as schema from '../../../core/web/schema.js';
import { organizationName } from '../../organizations/names.js';
import { type OAuthSettings, scopeNames } from '../options.js';

const MAX_URIS = 10;
const MAX_URI = 500;
const MAX_SHOWN = 100;
const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** A browser opens these itself, or they open a site in one. So they lead to no app. */
const BROWSER_SCHEMES =
  /^(about|android-app|mailto|blob|data|file|filesystem|ftp|intent|javascript|vbscript|view-source|wss?|brave|firefox|googlechromes?|microsoft-edge|.+-https?):$/;

export const isOnLoopback = (uri: string): boolean => LOOPBACK.includes(parseUrl(uri)?.hostname ?? '');

/** It leads to a program on the user's own device, and not to a site. */
export const isOnDevice = (uri: string): boolean => isOnLoopback(uri) || !/^https?:/i.test(uri);

/** For an error. It may come from a stranger's document, so it gets no room for sentences of its own. */
const quoteUri = (uri: string): string =>
  uri.slice(0, MAX_SHOWN).replace(/[^!-~]/g, '?') + (uri.length > MAX_SHOWN ? '...' : '');

function redirectUri(value: unknown): string {
  const uri = textUpTo(MAX_URI, value);
  const url = /^[!-~]+$/.test(uri) && !/[#*\\]/.test(uri) ? parseUrl(uri) : undefined;
  const isSafe = url?.protocol === 'http:' ? isOnLoopback(uri) : url && !BROWSER_SCHEMES.test(url.protocol);
  // "localhost:3000/callback" would pass for an app's own scheme, and a browser reads "https:/a" as a path of this site.
  const isAmbiguous = /^[^/]*:\d|^https?:(?!\/\/[^/])/i.test(uri);
  if (!isSafe || isAmbiguous || url?.username || url?.password)
    throw new Invalid('invalid.redirectUri', { uri: quoteUri(uri) });
  return uri;
}

/** A comma within a URI is part of it. */
const splitUris = (text: string): string[] =>
  text
    .replace(/,(?=\s|$)/g, ' ')
    .split(/\s+/, MAX_URIS + 2)
    .filter(Boolean);

/** A list, or a text with one on each line or after each comma. A client that only uses the device flow needs none. */
function readRedirectUris(value: unknown): string[] {
  const list: unknown = typeof value === 'string' ? splitUris(value) : (value ?? []);
  if (!Array.isArray(list) || list.length > MAX_URIS) throw new Invalid('invalid.redirectUris', { max: MAX_URIS });
  const uris = [...new Set(list.map(redirectUri))];
  if (needsWebType(uris) && !uris.every((uri) => /^https?:/i.test(uri))) throw new Invalid('invalid.redirectUriMix');
  return uris;
}

/** `oidc-provider` takes https on loopback only from a web client, and an app's own scheme only from a native one. */
export const needsWebType = (uris: readonly string[]): boolean =>
  uris.some((uri) => /^https:/i.test(uri) && isOnLoopback(uri));

export const redirectUris = described(readRedirectUris, { schema: schema.list(schema.string), isOptional: true });

export function clientName(value: unknown): string {
  try {
    return organizationName(value);
  } catch (error) {
    throw error instanceof Invalid && error.text === 'invalid.organizationName' ? new Invalid('invalid.text') : error;
  }
}

const scopesOf = (settings: OAuthSettings): Field<string[]> =>
  described(
    (value: unknown) => {
      const given = roles(value);
      const known = scopeNames(settings);
      if (given.length > 0 && given.every((scope) => known.includes(scope))) return given;
      throw new Invalid('invalid.choice', { choices: known.join(', ') });
    },
    { schema: roles.schema },
  );

export const clientInput = (settings: OAuthSettings) => ({
  name: clientName,
  redirectUris,
  confidential: checkbox,
  trusted: checkbox,
  browserOnly: checkbox,
  scopes: optional(scopesOf(settings)),
});

export const listInput = {
  unverified: checkbox,
  after: optional((value: unknown): string => {
    if (typeof value === 'string' && /^[\w-]{1,64}$/.test(value)) return value;
    throw new Invalid('invalid.place');
  }),
};
