import * as is from '../../../options/checks.js';
import type { Check } from '../../../options/checks.js';
import type { AccountSettings } from '../../core/settings.js';

/** The scopes of OpenID Connect, which every server has. */
const BUILT_IN_SCOPES = ['openid', 'profile', 'email'] as const;

/** Every client gets a refresh token, so it changes nothing. */
export const OFFLINE = 'offline_access';

const scopes: Check<Map<string, string>> = (value, name) => {
  const entries = Object.entries(is.record(value, name)).map(([scope, words]): [string, string] => {
    if (!/^[\w:./-]{1,64}$/.test(scope))
      throw is.invalidOption(name, `has ${JSON.stringify(scope)}. A scope has up to 64 letters, digits and _:./-`);
    if ([...BUILT_IN_SCOPES, OFFLINE].includes(scope))
      throw is.invalidOption(name, `has "${scope}", which is built in. Leave it out.`);
    return [scope, is.text(words, `${name}.${scope}`)];
  });
  return new Map(entries);
};

const path = is.matching(/^(?!.*\/\.\.?(\/|$))\/(?!\/)[\w.~/-]*$/, "a path of this app, such as '/mcp'");

const resources: Check<string[]> = (value, name) => {
  const paths = is.listOf(path)(value, name);
  if (paths.length === 0) throw is.invalidOption(name, 'is empty. Leave it out for the whole app.');
  return paths;
};

const shape = is.shape({
  scopes: is.withDefault(scopes, {}),
  resources: is.withDefault(resources, ['/']),
  openRegistration: is.withDefault(is.boolean, false),
  grantLifetime: is.withDefault(is.positiveDuration, '90d'),
});

export type OAuthSettings = ReturnType<typeof shape>;

export const options = {
  oauth: (value: unknown, name: string): OAuthSettings | undefined =>
    value === undefined || value === false ? undefined : shape(value === true ? {} : value, name),
};

export function oauthOf({ oauth }: Pick<AccountSettings, 'oauth'>): OAuthSettings {
  if (oauth) return oauth;
  throw is.invalidOption('oauth', 'is needed by @Scopes(), OAuthClientsService and ConnectedAppsService. Set it.');
}

export const scopeNames = ({ scopes }: OAuthSettings): string[] => [...BUILT_IN_SCOPES, ...scopes.keys()];
