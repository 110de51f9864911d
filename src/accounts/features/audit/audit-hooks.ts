import { Inject, Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { Clock } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { englishOf } from '../../core/texts/texts.js';
import type { Page, PageData, PageName } from '../../core/web/page.js';
import { EntryReader } from './entry-reader.js';
import { firstIdAt, type AuditEntry, type AuditPage } from './entry.js';
import { Erasure } from './erasure.js';
import { ImpersonationEnds } from './impersonation-ends.js';
import { AUDIT } from './tables.js';

const LATEST = 10;
const EXPORT_BATCH = 500;

/** The log's part in sweeps, in exports and on the admin's page of an account. */
@Injectable()
export class AuditHooks implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly reader: EntryReader,
    private readonly erasure: Erasure,
    private readonly ends: ImpersonationEnds,
    private readonly clock: Clock,
  ) {}

  async sweep(goOn: () => boolean): Promise<number> {
    await this.erasure.finishAll(goOn);
    await this.ends.closeOpen(goOn);
    const oldest = Math.floor(this.clock.now() - (this.settings.audit?.keepFor ?? Infinity));
    return this.db.deleteAll(AUDIT, 'id < ?', [firstIdAt(oldest)], goOn);
  }

  /** The first batch is read at once, which leaves out the entry of this export and all later ones. */
  async exportData({ id }: StoredAccount): Promise<Record<string, unknown>> {
    return { activity: this.batchesFrom(await this.reader.listOwn(id, {}, EXPORT_BATCH), id) };
  }

  async pageData(page: PageName, _account: unknown, { subject }: Page): Promise<PageData | undefined> {
    if (!['adminAccount', 'audit', 'activity', 'organizationLog'].includes(page)) return undefined;
    const auditLabels = Object.keys(englishOf(this.features.all)).filter((key) => /^(audit|oauth\.scope)\./.test(key));
    const words = { auditLabels, auditScopes: this.settings.oauth?.scopes };
    if (!subject) return { ...words, auditTypes: this.typesOn(page) };
    const found = await this.reader.list({ accountId: subject.id }, LATEST);
    return { ...words, audit: { ...found, ...(await this.reader.peopleIn(found.entries)) } };
  }

  private typesOn(page: PageName): string[] {
    const types = Object.keys(englishOf(this.features.on)).flatMap((key) => /^audit\.type\.(.+)/.exec(key)?.[1] ?? []);
    if (page === 'organizationLog')
      return types.filter((type) =>
        /^(organization(?!Deleted)|member|domain|group|sso|scim|app(Connected|Revoked))/.test(type),
      );
    // Nobody is left to read these in their own activity.
    return types.filter((type) => page !== 'activity' || !['closed', 'purged', 'rejected'].includes(type));
  }

  private async *batchesFrom(page: AuditPage, accountId: string): AsyncGenerator<AuditEntry[]> {
    yield page.entries;
    while (page.next !== null) {
      page = await this.reader.listOwn(accountId, { after: page.next }, EXPORT_BATCH);
      yield page.entries;
    }
  }
}
