import { Inject, Injectable } from '@nestjs/common';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { refuseAsHookSays } from '../../core/app-hooks.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { described, Invalid, type Field, type Fields } from '../../core/input/fields.js';
import { email, storedEmailKey } from '../../core/input/names.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData } from '../../core/web/page.js';
import { Credentials } from '../password/credentials.js';
import { Verification } from '../registration/verification.js';
import { Steps } from '../../core/steps.js';
import { LastAdmin } from '../admin/last-admin.js';

const newEmail: Field<string> = described((value, { account }) => {
  const address = email(value);
  const isSame = account?.emailVerified && storedEmailKey(address) === storedEmailKey(account.email);
  if (isSame) throw new Invalid('invalid.sameEmail');
  return address;
}, email);

/** What members do to their own account. */
@Injectable()
export class SelfService implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly credentials: Credentials,
    private readonly verification: Verification,
    private readonly removal: AccountRemoval,
    private readonly steps: Steps,
    private readonly lastAdmin: LastAdmin,
    private readonly outbox: Outbox,
    private readonly texts: Texts,
  ) {}

  get emailInput() {
    return { email: newEmail, currentPassword: this.credentials.currentPassword };
  }

  pageData(): Promise<PageData> {
    return Promise.resolve({ hasSecurity: this.features.on.some(({ sections }) => sections?.security) });
  }

  async changeEmail(account: StoredAccount, input: Fields<SelfService['emailInput']>): Promise<void> {
    await this.credentials.confirmStep(account, input.currentPassword);
    const refusal = await this.settings.hooks.beforeEmailChange?.({ account: toPublic(account), email: input.email });
    refuseAsHookSays('beforeEmailChange', refusal, this.texts);
    await this.verification.mailLinkToNewEmail(account, input.email);
  }

  async close(account: StoredAccount, currentPassword: string | undefined): Promise<void> {
    await this.credentials.confirmStep(account, currentPassword);
    await this.removal.remove(account.id, 'closed', async (current, tx) => {
      const closing = this.steps.requireUnchanged(account, current);
      await this.lastAdmin.requireAnother(closing, tx);
      this.outbox.sendAfter(tx, 'closed', closing);
      return true;
    });
  }
}
