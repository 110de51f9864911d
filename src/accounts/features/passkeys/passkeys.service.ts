import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { Background } from '../../core/background.js';
import { readFields } from '../../core/input/fields.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { addInput, OwnPasskeys, renameInput } from './own-passkeys.js';
import { loginInput, optionsInput, PasskeyLogin } from './passkey-login.js';
import type { Passkey } from './passkey-table.js';

/**
 * The steps of passkeys, for your own routes. All but `list()` act on the current request. A `credential` is what the
 * browser's `toJSON()` gives.
 *
 * @example
 * @Public() @Post('login/passkey') logIn(@Body() body) { return this.passkeys.login(body); }
 */
@Injectable()
export class PasskeysService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly current: CurrentAccount,
    private readonly own: OwnPasskeys,
    private readonly logins: PasskeyLogin,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  async list(accountId: string): Promise<Passkey[]> {
    this.requireOption();
    return this.own.list((await this.accounts.require(accountId)).id);
  }

  /** As `POST passkeys/options`: WebAuthn's options for `navigator.credentials.create()`, as JSON. */
  creationOptions(): Promise<object> {
    return this.step(() => this.own.options());
  }

  /** With `twoFactor`, an account's first second factor gives `recoveryCodes`. They cannot be read again. */
  add(fields: {
    credential: object | string;
    name?: string;
  }): Promise<Pick<Passkey, 'id' | 'name'> & { recoveryCodes?: string[] }> {
    return this.step(async () => this.own.add(await readFields(this.texts, fields, addInput)));
  }

  /** As `POST passkeys/login/options`: WebAuthn's options for `navigator.credentials.get()`, as JSON. */
  requestOptions(fields: { anyAccount?: boolean } = {}): Promise<object> {
    return this.step(async () => this.logins.options(await readFields(this.texts, fields, optionsInput)));
  }

  login(fields: { credential: object | string; remember?: boolean }): Promise<Account> {
    return this.step(async () => this.logins.logIn(await readFields(this.texts, fields, loginInput)));
  }

  rename(id: string, name: string): Promise<void> {
    return this.step(async () =>
      this.own.rename(await this.current.require(), id, await readFields(this.texts, { name }, renameInput)),
    );
  }

  remove(id: string): Promise<void> {
    return this.step(() => this.own.remove(id));
  }

  private async step<T>(run: () => Promise<T>): Promise<T> {
    this.requireOption();
    // This refuses a forged request before any work is done for it.
    await SessionRequest.require().act(() => Promise.resolve());
    return this.background.step(run);
  }

  private requireOption(): void {
    if (!this.settings.passkeys) throw invalidOption('passkeys', 'must be on to use PasskeysService.');
  }
}
