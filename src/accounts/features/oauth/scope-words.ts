import type { Texts } from '../../core/texts/texts.js';
import type { OAuthSettings } from './options.js';

export interface ScopeWords {
  name: string;
  description: string;
}

/** One that the app has dropped since it was granted goes by its name. */
export const describeScopes = ({ scopes }: OAuthSettings, texts: Texts, names: readonly string[]): ScopeWords[] =>
  names.map((name) => {
    const key = `oauth.scope.${name}`;
    return { name, description: texts.has(key) ? texts.say(key) : texts.label(scopes.get(name) ?? name) };
  });
