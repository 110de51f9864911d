import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { EmailLogin, LOGIN_LINK } from './email-login.js';
import { routes } from './routes.js';
import { texts } from './texts.js';
import { sections, views } from './views.js';

const options = { emailLogin: is.withDefault(is.boolean, false) };

declare module '../../core/contributions.js' {
  interface Contributions {
    emailLogin: {
      options: typeof options;
      /** What this browser has asked a code for, and the hash of an address that its login has proven. */
      notes: { emailLogin: string; mailedTo: string };
      texts: typeof texts;
      views: typeof views;
      pageData: {
        /** On `emailLoginFinish`, without a link: the email address that this browser has asked a code for. */
        readonly codeSentTo?: string;
        /** @internal Whether it asked to be remembered. */
        readonly codeRemembers?: boolean;
      };
    };
  }
}

/** Logging in by a mailed link or code. */
export const emailLogin: Feature = {
  options,
  texts,
  neutralNotices: ['loginSent'],
  routes,
  views,
  sections,
  isOn: (settings) => settings.emailLogin,
  services: [EmailLogin],
  hooks: [EmailLogin],
  linkKinds: [LOGIN_LINK],
  mailLinks: { login: 'email-login/finish' },
};
