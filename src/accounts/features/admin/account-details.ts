import { Inject, Injectable } from '@nestjs/common';
import type { AccountWithPassword } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Features } from '../../core/feature-registry.js';
import { factorsOf } from '../../core/login/factors.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import type { Device } from '../devices/devices.js';
import { Identities } from '../identities/identities.js';

export const WAYS_IN = ['password', 'passkey', 'email'] as const;
export const SECOND_FACTORS = ['totp', 'passkey', 'recoveryCode'] as const;

export interface Details {
  readonly waysIn: readonly (typeof WAYS_IN)[number][];
  readonly identities: readonly { provider: string; subject: string }[];
  /** Only with the option `twoFactor`. */
  readonly secondFactors?: readonly (typeof SECOND_FACTORS)[number][];
  readonly sessions: readonly Device[];
  /** The `after` of the next page of `sessions`. */
  readonly next?: string | null;
}

/** How an account logs in. None of it is secret. */
@Injectable()
export class AccountDetails {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly identities: Identities,
  ) {}

  async of(account: AccountWithPassword): Promise<Omit<Details, 'sessions'>> {
    const { emailLogin, twoFactor } = this.settings;
    const factors = (await factorsOf(this.features, account, this.db)).map(({ name }) => name);
    const has = { password: account.passwordHash !== null, passkey: factors.includes('passkey'), email: emailLogin };
    return {
      waysIn: WAYS_IN.filter((way) => has[way]),
      identities: await this.identities.listFor(account.id),
      ...(twoFactor && { secondFactors: SECOND_FACTORS.filter((name) => factors.includes(name)) }),
    };
  }
}
