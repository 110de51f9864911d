import type { Duration } from '../../../options/duration.js';

export type PresetName = 'google' | 'microsoft' | 'apple' | 'github' | 'gitlab';

/** One login provider. `docs/reference/options.md` describes each option. */
export interface ProviderOptions {
  /** It may come straight from `process.env`: a missing one stops the boot. */
  clientId: string | undefined;
  clientSecret?: string;
  /** The provider's OpenID Connect issuer. A preset has its own. `http` is allowed on loopback only. */
  issuer?: string;
  /** Default: the preset that has the provider's name, if there is one. */
  preset?: PresetName;
  /** Shown on buttons. Default: the preset's, or the name. */
  label?: string;
  /** Whether an email address that the provider calls verified opens or makes an account. Default: only for presets. */
  trustEmail?: boolean;
  /** Asked for beside those that a login needs. */
  scopes?: readonly string[];
  /** Further parameters of the authorization request, such as `{ prompt: 'select_account' }` or `{ max_age: 300 }`. */
  params?: Record<string, string | number>;
  /** For each call to the provider. Default `'5s'`. */
  timeout?: Duration;
  /** How the secret is sent. Default: `'basic'` if the provider takes that. */
  clientAuth?: 'basic' | 'post';
  /** `false` takes the claims from the ID token alone. */
  userInfo?: boolean;
  /** Also accepts logout tokens whose type is `JWT` or missing, as older Keycloak and Authentik send. */
  untypedLogoutTokens?: boolean;
  /** Microsoft: a tenant's id or domain, `'organizations'`, `'consumers'` or `'common'` (default). */
  tenant?: string;
  /** Apple, in place of `clientSecret`. */
  teamId?: string;
  /** Apple, in place of `clientSecret`. */
  keyId?: string;
  /** Apple, in place of `clientSecret`: the text of the `.p8` file. */
  privateKey?: string;
}

export interface ProvidersOptions {
  /** Login with OpenID Connect. The names `google`, `microsoft`, `apple`, `github` and `gitlab` need no `issuer`. */
  providers?: Record<string, ProviderOptions>;
}
