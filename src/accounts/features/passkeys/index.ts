import type { AboutAccount } from '../../core/account/account-events.js';
import type { Feature } from '../../core/feature.js';
import { Challenges } from './challenges.js';
import { OwnPasskeys } from './own-passkeys.js';
import { PasskeyLogin } from './passkey-login.js';
import { CHALLENGES, migration, PASSKEYS, PasskeyTable, type Passkey } from './passkey-table.js';
import { PasskeysService } from './passkeys.service.js';
import { checkSettings, options } from './relying-party.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, styles, views } from './views.js';

const events = ['passkeyAdded', 'passkeyRemoved'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    passkeys: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<(typeof events)[number]>;
      /** The key that has shown a PIN which it did not have when it was added. */
      notes: { newPinOf: string };
      views: typeof views;
      pageData: {
        /** On `security` and `passkeys`. */
        readonly passkeys?: readonly Passkey[];
      };
    };
  }
}

/** Passkeys: as a login, as its second factor, and as a confirmation. */
export const passkeys: Feature = {
  uses: ['twoFactor'],
  options,
  checkSettings,
  texts,
  refusals,
  events,
  routes,
  views,
  sections,
  styles,
  isOn: (settings) => settings.passkeys !== undefined,
  services: [PasskeyTable, Challenges, PasskeyLogin, OwnPasskeys, PasskeysService],
  exports: [PasskeysService],
  hooks: [PasskeyLogin, OwnPasskeys],
  tables: [PASSKEYS, CHALLENGES],
  factorTables: [PASSKEYS],
  migrations: [migration],
  mailLinks: { passkeyAdded: 'passkeys', passkeyRemoved: 'passkeys' },
  causes: { passkeyAdded: 'owner' },
};
