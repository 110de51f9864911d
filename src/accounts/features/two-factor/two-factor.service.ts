import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { Background } from '../../core/background.js';
import { code, readFields } from '../../core/input/fields.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Authenticators, type TotpSetup } from './authenticators.js';
import { FactorReset } from './factor-reset.js';
import { RecoveryCodes } from './recovery-codes.js';
import { secondFactorInput, SecondFactors, type TwoFactorStatus } from './second-factors.js';

/**
 * The steps of second factors, for your own routes. Those without an account id act on the current request.
 *
 * @example
 * @Public() @Post('login/code') finish(@Body() body) { return this.twoFactor.finishLogin(body); }
 */
@Injectable()
export class TwoFactorService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly factors: SecondFactors,
    private readonly authenticators: Authenticators,
    private readonly recoveryCodes: RecoveryCodes,
    private readonly factorReset: FactorReset,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  async status(accountId: string): Promise<TwoFactorStatus> {
    this.requireOption();
    return this.factors.statusOf(await this.accounts.require(accountId));
  }

  /** As `POST two-factor`: finishes the login that threw `SECOND_FACTOR_REQUIRED`. */
  finishLogin(fields: { code?: string; credential?: object | string; trustDevice?: boolean }): Promise<Account> {
    return this.step(async () => this.factors.finishLogin(await readFields(this.texts, fields, secondFactorInput)));
  }

  /** As `POST totp/setup`. Nothing changes for the account until `confirmTotp()`. */
  setUpTotp(): Promise<TotpSetup> {
    return this.step(() => this.authenticators.beginSetup());
  }

  /** As `POST totp/confirm`. Show the recovery codes at once, as they cannot be read again. */
  confirmTotp(fields: { code: string }): Promise<{ recoveryCodes: string[] }> {
    return this.step(async () => {
      const input = await readFields(this.texts, fields, { code });
      return { recoveryCodes: await this.authenticators.finishSetup(input.code) };
    });
  }

  removeTotp(): Promise<void> {
    return this.step(() => this.authenticators.remove());
  }

  /** As `POST recovery-codes`. The earlier codes stop working. */
  createRecoveryCodes(): Promise<{ recoveryCodes: string[] }> {
    return this.step(async () => ({ recoveryCodes: await this.recoveryCodes.create() }));
  }

  /** For a lost device: removes the app, the recovery codes and the passkeys, ends all sessions and tells the owner. */
  reset(accountId: string): Promise<void> {
    return this.background.step(() => this.factorReset.reset(accountId));
  }

  /** Encrypts all stored secrets with the first key of `secrets`. With none `unreadable`, the other keys can go. */
  async rotateSecrets(): Promise<{ rotated: number; unreadable: number }> {
    this.requireOption();
    return this.authenticators.rotateSecrets();
  }

  private async step<T>(run: () => Promise<T>): Promise<T> {
    this.requireOption();
    // This refuses a forged request before a code is spent on it.
    await SessionRequest.require().act(() => Promise.resolve());
    return this.background.step(run);
  }

  private requireOption(): void {
    if (!this.settings.twoFactor) throw invalidOption('twoFactor', 'must be on for this method of TwoFactorService.');
  }
}
