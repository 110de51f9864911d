import * as is from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { finite } from '../../core/settings.js';
import { Authenticators, type TotpSetup } from './authenticators.js';
import { TwoFactorBootChecks } from './boot-checks.js';
import { FactorReset } from './factor-reset.js';
import { RecoveryCodes } from './recovery-codes.js';
import { routes } from './routes.js';
import { SecondFactorStage } from './second-factor-stage.js';
import { SecondFactors, type TwoFactorStatus } from './second-factors.js';
import { checkSecrets, Secrets } from './secrets.js';
import { AUTHENTICATORS, bindingMigration, migration, RECOVERY_CODES, TRUSTED_DEVICES } from './tables.js';
import { refusals, texts } from './texts.js';
import { TrustedDevices } from './trusted-devices.js';
import { TwoFactorService } from './two-factor.service.js';
import { sections, styles, views } from './views.js';

const isRoleList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((role) => typeof role === 'string' && role !== '');

const requiredFor = is.expecting<string[] | 'everyone' | ((account: Account) => unknown)>(
  "a list of roles, such as ['admin'], or 'everyone', or a function of the account",
  (value) => value === 'everyone' || typeof value === 'function' || isRoleList(value),
);

const details = is.shape({
  requiredFor: is.withDefault(requiredFor, []),
  trustDeviceFor: is.withDefault(finite(is.duration), 0),
});

const options = {
  twoFactor: (value: unknown = false, name: string) =>
    value === false ? undefined : details(value === true ? {} : value, name),
  secrets: is.optional(checkSecrets),
};

/** Each is a kind of mail too. */
const events = ['totpAdded', 'totpRemoved', 'recoveryCodesCreated', 'recoveryCodeUsed', 'twoFactorReset'] as const;

const tables = [AUTHENTICATORS, RECOVERY_CODES, TRUSTED_DEVICES];

declare module '../../core/contributions.js' {
  interface Contributions {
    twoFactor: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<(typeof events)[number]>;
      /** The sealed secret of a set-up, when it was begun, and the row of the trust that the login has given or used. */
      notes: { totpSetup: string; totpSetupAt: string; trusted: string };
      views: typeof views;
      pageOptions: { trustDevice?: boolean };
      pageData: {
        /** On `security`, `passkeys`, `recovered` and `twoFactorReset`, and on a member's `totpSetup`. */
        readonly twoFactor?: TwoFactorStatus;
        /** On `totpSetup`. `qrCode` is an SVG element. */
        readonly totp?: TotpSetup & { qrCode: string };
        /** On `recoveryCodes`. */
        readonly recoveryCodes?: readonly string[];
        /** On the pages of a second factor: the path that the visitor wants to reach afterwards. */
        readonly destination?: string;
      };
    };
  }
}

/** Authenticator apps and recovery codes, and the rule for who must show a second factor. */
export const twoFactor: Feature = {
  options,
  texts,
  refusals,
  events,
  routes,
  views,
  sections,
  styles,
  tables,
  isOn: (settings) => settings.twoFactor !== undefined,
  services: [
    Secrets,
    Authenticators,
    RecoveryCodes,
    TrustedDevices,
    SecondFactorStage,
    SecondFactors,
    FactorReset,
    TwoFactorBootChecks,
    TwoFactorService,
  ],
  exports: [TwoFactorService],
  hooks: [Authenticators, RecoveryCodes, TrustedDevices, SecondFactorStage, SecondFactors],
  factorTables: tables,
  migrations: [migration, bindingMigration],
  pageOptions: ({ twoFactor }) => (twoFactor?.trustDeviceFor ? { trustDevice: true } : {}),
  mailLinks: Object.fromEntries(events.map((kind) => [kind, 'security'])),
  causes: { totpAdded: 'owner', recoveryCodeUsed: 'owner', recoveryCodesCreated: 'owner' },
};
