import type { AboutAccount } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import type { SignUpHooks } from './app-hooks.js';
import { routes } from './routes.js';
import { SignUpForm } from './sign-up-form.js';
import { SignUps } from './sign-ups.js';
import { refusals, texts } from './texts.js';
import { NEW_EMAIL_LINK, SIGN_UP_LINK, Verification } from './verification.js';
import { sections, views } from './views.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    registration: {
      appHooks: SignUpHooks;
      /** The id of the sign-up that this browser has made, and its name once that is verified. */
      notes: { applied: string; verifiedName: string };
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<'emailChangeRequested'> & { emailChanged: { account: Account; oldEmail: string } };
      views: typeof views;
      pageData: {
        /** On `resend`: the unconfirmed sign-up that this browser has made. */
        readonly signUp?: { username: string; email: string };
        /** On `verify`: confirming also logs in. */
        readonly linkLogsIn?: boolean;
        /** On `login`: the name of the sign-up that this browser has made and confirmed. */
        readonly verifiedName?: string;
      };
    };
  }
}

/** Signing up, and proving an email address by a mailed link. */
export const registration: Feature = {
  uses: ['password', 'profile'],
  appHooks: ['beforeRegister'],
  texts,
  neutralNotices: ['applied', 'registered', 'pending', 'resent', 'hasAccount'],
  refusals,
  routes,
  views,
  sections,
  services: [SignUpForm, SignUps, Verification],
  hooks: [SignUps],
  events: ['emailChangeRequested', 'emailChanged'],
  linkKinds: [SIGN_UP_LINK, NEW_EMAIL_LINK],
  mailLinks: { verify: 'verify', exists: 'login' },
  causes: { emailChanged: 'owner' },
};
