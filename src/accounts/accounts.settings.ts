import * as is from '../options/checks.js';
import { withDeadlines } from '../options/hook-deadlines.js';
import type { AccountsOptions } from './accounts.options.js';
import { isOn, type Feature } from './core/feature.js';
import { coreFeature } from './core/index.js';
import { coreOptions, type AccountSettings } from './core/settings.js';
import { englishOf } from './core/texts/texts.js';
import * as featureList from './features.js';

export const FEATURES: readonly Feature[] = [coreFeature, ...Object.values(featureList)];

export function toAccountSettings(options: unknown): AccountSettings {
  const pageNames = FEATURES.flatMap(({ views = {} }) => Object.keys(views));
  const checks = Object.fromEntries(FEATURES.flatMap((feature) => Object.entries(feature.options ?? {})));
  const hookNames = FEATURES.flatMap(({ appHooks = [] }) => appHooks);
  const checked = is.shape({ ...coreOptions(pageNames, hookNames, englishOf(FEATURES)), ...checks })(options ?? {}, '');
  const siteName = checked.pages.siteName ?? checked.baseUrl.hostname;
  const settings = {
    ...checked,
    siteName,
    hasPasswords: (options as AccountsOptions).password !== false,
  } as AccountSettings;
  for (const feature of FEATURES) feature.checkSettings?.(settings);
  checkNeeds(settings);
  return settings;
}

/** A mailer is found only later. These hooks have the deadline of their transaction, which they must not outlive. */
const OWN_DEADLINES = [
  'mailer',
  ...['onCreate', 'onDelete', 'onOrganizationCreate', 'onOrganizationDelete', 'beforeJoin'].map(
    (name) => `hooks.${name}`,
  ),
];

/** The settings that the services get. `timeout` is an option of the sessions, so it is known only now. */
export const withHookTimeout = (settings: AccountSettings, timeout: number): AccountSettings =>
  withDeadlines(settings, timeout, OWN_DEADLINES);

function checkNeeds(settings: AccountSettings): void {
  const on = new Map(Object.entries(featureList).filter(([, feature]) => isOn(feature, settings)));
  for (const [name, { needs = {} }] of on) {
    for (const [needed, reason] of Object.entries(needs))
      if (!on.has(needed)) throw is.invalidOption(name, `needs "${needed}: true", ${reason}.`);
  }
}
