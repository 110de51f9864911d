import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountWithPassword, toPublic, type StoredAccount } from '../../core/account/account.js';
import type { Addition, FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { MAILED_CODE } from '../../core/login/mailed-confirmation.js';
import { noteConfirmation } from '../../core/login/proof.js';
import { requireWayIn } from '../../core/login/ways-in.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { Identities } from '../identities/identities.js';
import { Reason } from '../identities/reason.js';
import { identityOf } from './identity-of.js';
import { hasLoggedInSince } from './login-age.js';
import type { Claims } from './presets.js';
import { ProviderSessions } from './provider-sessions.js';
import type { Provider } from './provider-settings.js';
import { Steps } from '../../core/steps.js';

/** What a member does with providers: link one, unlink it, and confirm a risky step there. */
@Injectable()
export class ProviderLinks implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly features: Features,
    private readonly identities: Identities,
    private readonly providerSessions: ProviderSessions,
    private readonly confirmation: Confirmation,
    private readonly current: CurrentAccount,
    private readonly outbox: Outbox,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async linkedTo({ id }: StoredAccount): Promise<Provider[]> {
    const identities = await this.identities.listFor(id);
    return this.settings.providers.filter(({ name }) => identities.some(({ provider }) => provider === name));
  }

  async link(account: StoredAccount, provider: Provider, claims: Claims): Promise<void> {
    const check = (current: AccountWithPassword): unknown => this.steps.requireUnchanged(account, current);
    if (await this.identities.link(account.id, identityOf(provider, claims), check))
      this.outbox.send('providerLinked', account, { values: () => ({ provider: provider.label }) });
  }

  /** A provider that is not linked is no error, so that the step can be repeated. */
  async unlink(account: StoredAccount, provider: Provider): Promise<void> {
    await this.steps.asOwner(account, async (current, tx) => {
      const linked = (await this.identities.listFor(account.id, tx)).filter((it) => it.provider === provider.name);
      for (const identity of linked) await this.identities.unlink(account.id, identity, tx);
      if (linked.length === 0) return;
      await requireWayIn(account, tx, this.features, this.texts);
      this.outbox.sendAfter(tx, 'providerUnlinked', current, { values: () => ({ provider: provider.label }) });
    });
    await this.providerSessions.endOthers(account, provider);
  }

  async requireConfirmsAt(account: StoredAccount, provider: Provider): Promise<void> {
    if ((await this.confirmsAt(account)).includes(provider)) return;
    throw this.texts.refuse('PROVIDER_CONFIRMATION_NOT_OFFERED', { values: { provider: provider.label } });
  }

  async confirm(account: StoredAccount, provider: Provider, claims: Claims, startedAt: number): Promise<void> {
    await this.requireConfirmsAt(account, provider);
    const owner = await this.identities.ownerOf(identityOf(provider, claims));
    if (owner?.id !== account.id || !hasLoggedInSince(claims, startedAt)) {
      const text = owner?.id === account.id ? 'provider.notFresh' : undefined;
      const stale = `The ID token ${claims.auth_time === undefined ? 'has no "auth_time". Have the provider send it' : 'shows no fresh login in "auth_time"'}.`;
      const cause = new Reason(text ? stale : 'The person logged in there as someone else.');
      const refusal = this.texts.refuse('PROVIDER_NOT_CONFIRMED', {
        text,
        cause,
        values: { provider: provider.label },
      });
      return this.confirmation.recordIfWrong(account, Promise.reject(refusal));
    }
    await this.events.report(
      'confirmed',
      { account: toPublic(account) },
      { method: 'provider', provider: provider.name },
    );
    await noteConfirmation(SessionRequest.require(), this.clock.now());
  }

  async additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    return (await this.identities.linkTimesOf(id)).flatMap(({ provider: name, linkedAt }) => {
      const provider = this.settings.providers.find((it) => it.name === name);
      if (!provider) return [];
      const label = this.texts.say('review.provider', { provider: provider.label });
      return { kind: 'provider', label, addedAt: linkedAt, route: 'providers' };
    });
  }

  async pageData(page: PageName, member: StoredAccount | undefined): Promise<PageData | undefined> {
    const account = page === 'confirm' ? (member ?? (await this.current.requireOwner()).account) : member;
    if (!account || !['account', 'security', 'providers', 'confirm'].includes(page)) return undefined;
    const providers = await (page === 'confirm' ? this.confirmsAt(account) : this.linkedTo(account));
    return { linkedProviders: providers.map(({ name }) => name) };
  }

  /** A provider must not stand in for a password or a second factor, so it counts only where a mailed code does. */
  private async confirmsAt(account: StoredAccount): Promise<Provider[]> {
    const methods = await this.confirmation.methodsOf(account);
    if (!methods.some(({ name }) => name === MAILED_CODE)) return [];
    return (await this.linkedTo(account)).filter(({ canConfirm }) => canConfirm);
  }
}
