import * as is from '../options/checks.js';
import type { AccountsOptions } from './accounts.options.js';
import type { Feature } from './core/feature.js';
import { coreFeature } from './core/index.js';
import { coreOptions, type AccountSettings } from './core/settings.js';
import { englishOf } from './core/texts/texts.js';
import * as featureList from './features.js';

export const FEATURES: readonly Feature[] = [coreFeature, ...Object.values(featureList)];

export function toAccountSettings(options: unknown): AccountSettings {
  const pageNames = FEATURES.flatMap(({ views = {} }) => Object.keys(views));
  const checks = Object.fromEntries(FEATURES.flatMap((feature) => Object.entries(feature.options ?? {})));
  const checked = is.shape({ ...coreOptions(pageNames, englishOf(FEATURES)), ...checks })(options ?? {}, '');
  const siteName = checked.pages.siteName ?? checked.baseUrl.hostname;
  const settings = {
    ...checked,
    siteName,
    hasPasswords: (options as AccountsOptions).password !== false,
  } as AccountSettings;
  for (const feature of FEATURES) feature.checkSettings?.(settings);
  return settings;
}
