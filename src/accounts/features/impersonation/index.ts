import * as is from '../../../options/checks.js';
import { invalidOption } from '../../../options/checks.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { Impersonation } from './impersonation.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, styles } from './views.js';

const options = { impersonation: is.withDefault(is.boolean, false) };

const events = ['impersonationStarted', 'impersonationStopped'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    impersonation: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof events)[number], { account: Account; actorId: string }>;
      /**
       * `actsAs` is on the admin's own session, and the others are on the one that they act in. `actorFactor` is the
       * second factor that the admin's own login had shown.
       */
      notes: { actorSession: string; actorUntil: string; actorFactor: string; actsAs: string };
      pageData: {
        /** On `adminAccount`. */
        readonly mayImpersonate?: (account: Account) => boolean;
      };
    };
  }
}

/** Lets an admin see the site as a member does. */
export const impersonation: Feature = {
  needs: { audit: 'so that the log names the admin' },
  uses: ['admin'],
  options,
  texts,
  refusals,
  events,
  routes,
  sections,
  styles,
  isOn: (settings) => settings.impersonation,
  checkSettings({ impersonation, admin }) {
    if (impersonation && !admin.hasArea)
      throw invalidOption('impersonation', 'begins in the admin area, which "admin: false" leaves out.');
  },
  services: [Impersonation],
  hooksEvenWhenOff: [Impersonation],
  causes: { impersonationStopped: 'ending' },
};
