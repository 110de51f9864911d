import { Logger } from '@nestjs/common';
import * as is from '../../../options/checks.js';
import { invalidOption } from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Feature } from '../../core/feature.js';
import { Credentials } from './credentials.js';
import { LoginCheck } from './login-check.js';
import { PasswordChange } from './password-change.js';
import { PasswordHasher } from './password-hasher.js';
import { MAX_PASSWORD_LENGTH, PasswordPolicy } from './password-policy.js';
import { PasswordReset, RESET_LINK } from './password-reset.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, views } from './views.js';

const rules = is.shape({
  minLength: is.withDefault(is.integer(8, MAX_PASSWORD_LENGTH), 8),
  contextWords: is.withDefault(is.listOf(is.matching(/\S{3}/, 'a word of 3 characters or more')), []),
  isBreached: is.optional(is.callback<(password: string) => unknown>()),
  verifyForeign: is.optional(is.callback<(hash: string, password: string) => unknown>()),
  memoryCost: is.withDefault(is.integer(8, 2 ** 21), 19_456),
  timeCost: is.withDefault(is.integer(1, 100), 2),
});

const options = {
  password: (value: unknown, name: string) => rules(value === undefined || value === false ? {} : value, name),
};

const events = ['passwordChanged', 'resetRequested', 'passwordReset'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    password: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<(typeof events)[number]>;
      views: typeof views;
      pageOptions: { minPasswordLength: number; /** `false` on a site without passwords. */ password?: boolean };
      pageData: {
        /** On a member's pages. An account that has none confirms its steps in another way. */
        readonly hasPassword?: boolean;
        /** On `reset`: the account cannot log in until an admin approves it. */
        readonly awaitsApproval?: boolean;
      };
    };
  }
}

/** Logging in with a password, changing it, and resetting it by mail. */
export const password: Feature = {
  options,
  texts,
  neutralNotices: ['resetSent', 'passwordResetPending'],
  refusals,
  events,
  routes,
  views,
  sections,
  isOn: (settings) => settings.hasPasswords,
  checkSettings({ hasPasswords, verifyEmail, emailLogin, registration, routes }) {
    if (hasPasswords) return;
    if (!verifyEmail) {
      throw invalidOption(
        'verifyEmail',
        'cannot be false with "password: false", as the mailed link is what signs in.',
      );
    }
    if (emailLogin || !routes || registration === 'closed') return;
    new Logger('Latchkey').warn(
      'With "password: false", someone who signs up and adds no passkey or provider can never log in again. ' +
        'Set "emailLogin: true".',
    );
  },
  services: [PasswordHasher, PasswordPolicy, LoginCheck, Credentials, PasswordChange, PasswordReset],
  hooks: [Credentials],
  pageOptions: (settings) => ({ minPasswordLength: settings.password.minLength, password: settings.hasPasswords }),
  linkKinds: [RESET_LINK],
  mailLinks: { reset: 'reset', passwordChanged: 'forgot' },
  causes: { resetRequested: 'anyone', passwordReset: 'owner' },
};
