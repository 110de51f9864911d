import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { newId } from '../../core/account/account-table.js';
import { toPublic, type Account, type AccountWithPassword, type StoredAccount } from '../../core/account/account.js';
import type { AppTransaction } from '../../core/database/app-transactions.js';
import { isDuplicate } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { withCanonicalEmails } from '../../core/input/canonical-email.js';
import { checkbox, optional, type Fields, ifValid } from '../../core/input/fields.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Steps } from '../../core/steps.js';
import { Texts } from '../../core/texts/texts.js';
import { tieName } from './access.js';
import { Members } from './members.js';
import { nameKey, organizationName, slug, slugsFor, shortened } from './names.js';
import { toOrganization } from './organization-rows.js';
import { OrganizationSteps, type Acting } from './organization-steps.js';
import { summarize, type OrganizationDetails, type Policy } from './organization.js';
import { evidenceOf } from './policy.js';
import { ORGANIZATIONS } from './tables.js';

export const createInput = { name: organizationName, slug: optional(slug) };

export const renameInput = { name: optional(organizationName), slug: optional(slug) };

export const policyInput = { requireSecondFactor: optional(checkbox), requireSso: optional(checkbox) };

/** Makes organizations, and changes their names and policies. */
@Injectable()
export class Organizations implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly steps: Steps,
    private readonly organizationSteps: OrganizationSteps,
    private readonly members: Members,
    private readonly features: Features,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** An invitation admits strangers, so by default only a site that anyone may join lets anyone make one. */
  async mayCreate(account: Account): Promise<boolean> {
    const { canCreate = this.settings.registration === 'open' } = this.settings.organizations ?? {};
    return Boolean(
      typeof canCreate === 'function' ? await canCreate(withCanonicalEmails(toPublic(account))) : canCreate,
    );
  }

  /** `proven` is the owner as a route has admitted them. */
  create(
    ownerId: string,
    { name, slug: given }: Fields<typeof createInput>,
    { proven, outer }: { proven?: StoredAccount; outer?: AppTransaction },
  ): Promise<OrganizationDetails> {
    const work = ([found]: (AccountWithPassword | undefined)[], tx: Transaction): Promise<OrganizationDetails> => {
      const owner = this.members.requireAccount(proven ? this.steps.requireUnchanged(proven, found) : found);
      return this.createWithOwner(owner, name, given === undefined ? slugsFor(name) : [given], tx);
    };
    return this.steps.run([ownerId], work, { outer });
  }

  async accountCreated(account: StoredAccount, tx: Transaction): Promise<void> {
    const { personal } = this.settings.organizations ?? {};
    if (!personal) return;
    // The slug is public, so it has no more of an email address than the part before the "@".
    const given = personal === true ? account.username.split('@')[0] : personal(withCanonicalEmails(toPublic(account)));
    if (given === undefined) return;
    const name = typeof given === 'string' ? ifValid(organizationName, shortened(given)) : undefined;
    if (name === undefined)
      throw invalidOption('organizations.personal', 'must give a name of one line, or undefined.');
    await this.createWithOwner(account, name, slugsFor(name), tx);
  }

  rename(id: string, input: Fields<typeof renameInput>, by?: Acting): Promise<OrganizationDetails> {
    return this.organizationSteps
      .run(id, { by }, async ({ tx, organization: before }) => {
        const { name = before.name, slug = before.slug } = input;
        if (name === before.name && slug === before.slug) return before;
        await tx.update(ORGANIZATIONS, { name, name_key: nameKey(name), slug }, { id });
        const organization = { ...before, name, slug };
        this.events.emit(
          'organizationRenamed',
          { organization: summarize(organization), before: summarize(before) },
          tx,
        );
        return organization;
      })
      .catch((error: unknown) => {
        throw isDuplicate(error) ? this.texts.refuse('SLUG_TAKEN') : error;
      });
  }

  async setPolicy(
    id: string,
    { requireSecondFactor, requireSso }: Fields<typeof policyInput>,
    by?: Acting,
  ): Promise<Policy> {
    if (requireSecondFactor && !this.settings.twoFactor)
      throw this.texts.refuse('INVALID_INPUT', {
        errors: { requireSecondFactor: this.texts.say('invalid.noSecondFactors') },
      });
    return this.organizationSteps.run(id, { by }, async ({ tx, organization }) => {
      const before = organization.policy;
      const policy = {
        requireSecondFactor: requireSecondFactor ?? before.requireSecondFactor,
        requireSso: requireSso ?? before.requireSso,
      };
      if (isDeepStrictEqual(policy, before)) return before;
      const providers = this.features.hooks.find((hooks) => 'hasTestedProvider' in hooks);
      if (policy.requireSso && !before.requireSso && !(await providers?.hasTestedProvider?.(id, tx)))
        throw this.texts.refuse('SSO_NOT_TESTED');
      // An owner must not lock themselves out.
      if (by && policy.requireSecondFactor && !evidenceOf(by.request).secondFactor)
        throw this.texts.refuse('ORGANIZATION_POLICY', {
          text: 'organization.factorOwnFirst',
          details: { reason: 'secondFactor' },
        });
      await tx.update(ORGANIZATIONS, { policy: toAsciiJson(policy) }, { id });
      this.events.emit('organizationPolicyChanged', { organization: summarize(organization), ...policy }, tx);
      tx.afterCommit(() => this.sessions.checkSockets(tieName(id)));
      return policy;
    });
  }

  private async createWithOwner(
    owner: StoredAccount,
    name: string,
    slugs: readonly string[],
    tx: Transaction,
  ): Promise<OrganizationDetails> {
    const organization = await this.insert(name, slugs, tx);
    const facts = () => ({ organization: summarize(organization), account: toPublic(owner) });
    this.events.emit('organizationCreated', facts(), tx);
    await this.members.insertMember(organization, owner, ['owner'], tx);
    await tx.runHook('onOrganizationCreate', this.settings.hooks.onOrganizationCreate, facts());
    return organization;
  }

  private async insert(name: string, slugs: readonly string[], tx: Transaction): Promise<OrganizationDetails> {
    const now = Math.floor(this.sessions.clock.now());
    for (const slug of slugs) {
      const row = { id: newId(now), slug, name, name_key: nameKey(name), policy: '{}', created_at: now };
      if (await tx.insert(ORGANIZATIONS, row)) return toOrganization(row);
    }
    throw this.texts.refuse('SLUG_TAKEN');
  }
}
