import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, isDuplicate } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { Sessions, randomToken } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { tieName } from '../organizations/access.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { type Acting, OrganizationSteps } from '../organizations/organization-steps.js';
import { type OrganizationSummary, summarize } from '../organizations/organization.js';
import { type DnsRecord, lookUpProof, recordFor } from './dns-proof.js';
import { domainOf } from './domain-name.js';
import { DOMAINS, rowId } from './tables.js';

const MAX_DOMAINS = 100;
const LOOK_UPS = { name: 'domainChecks', limit: 120, window: 3_600_000 };

export interface OrganizationDomain {
  id: string;
  domain: string;
  verified: boolean;
  /** The TXT record that proves it. */
  record: DnsRecord;
}

type Row = Record<'id' | 'name' | 'proof', string> & { proven: string | null };

const COLUMNS = 'id, name, proven, proof';

const toDomain = ({ id, name, proven, proof }: Row): OrganizationDomain => ({
  id,
  domain: name,
  verified: proven !== null,
  record: recordFor(name, proof),
});

/** The domains whose email addresses an organization speaks for. */
@Injectable()
export class Domains {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly sessions: Sessions,
    private readonly steps: OrganizationSteps,
    private readonly organizations: OrganizationRows,
    private readonly throttle: Throttle,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async list(id: string, sql: Statements = this.db): Promise<OrganizationDomain[]> {
    const rows = await sql.find<Row>(DOMAINS, COLUMNS, { organization_id: id });
    return rows.map(toDomain).sort((a, b) => (a.domain < b.domain ? -1 : 1));
  }

  /** The id of the organization that has proven it. That may have been deleted a moment ago. */
  async holderOf(domain: string, sql: Statements = this.db): Promise<string | undefined> {
    const [row] = await sql.find<{ organization_id: string }>(DOMAINS, 'organization_id', { proven: domain });
    return row?.organization_id;
  }

  async ownsDomainOf(id: string, address: string, sql?: Statements): Promise<boolean> {
    return (await this.holderOf(domainOf(address), sql)) === id;
  }

  /** Adding it again changes nothing, unless that proves it. */
  add(
    id: string,
    domain: string,
    { verified = false, by }: { verified?: boolean; by?: Acting },
  ): Promise<OrganizationDomain> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const all = await this.list(id, tx);
      let found = all.find((it) => it.domain === domain);
      if (!found) {
        if (all.length >= MAX_DOMAINS)
          throw this.texts.refuse('INVALID_INPUT', {
            text: 'domains.tooMany',
            field: 'domain',
            values: { max: MAX_DOMAINS },
          });
        const row = { id: rowId(id, domain), name: domain, proven: null, proof: randomToken(32) };
        await tx.insert(DOMAINS, { ...row, organization_id: id });
        this.events.emit('domainAdded', { organization: summarize(organization), domain }, tx);
        found = toDomain(row);
      }
      return verified ? this.prove(organization, found, tx) : found;
    });
  }

  async verify(id: string, domainId: unknown, by?: Acting): Promise<OrganizationDomain> {
    const asked = await this.require(id, domainId);
    if (asked.verified) return asked;
    await this.throttle.count([{ ...LOOK_UPS, about: id }]);
    const reason = await lookUpProof(asked.record);
    if (reason !== 'found')
      throw this.texts.refuse('DOMAIN_NOT_PROVEN', {
        text: `domains.${reason}`,
        values: { name: asked.record.name },
        details: { reason },
      });
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const current = await this.require(id, domainId, tx);
      if (current.record.value !== asked.record.value) throw this.texts.refuse('DOMAIN_NOT_FOUND');
      return this.prove(organization, current, tx);
    });
  }

  remove(id: string, domainId: unknown, by?: Acting): Promise<void> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const { id: rowKey, domain, verified } = await this.require(id, domainId, tx);
      await tx.delete(DOMAINS, { id: rowKey });
      this.events.emit('domainRemoved', { organization: summarize(organization), domain }, tx);
      if (!verified) return;
      if (organization.policy.requireSso && !(await this.list(id, tx)).some((it) => it.verified))
        throw this.texts.refuse('SSO_REQUIRED');
      await this.endSsoSessions(id, tx);
    });
  }

  /** Ends every session that the organization's identity provider has proven. */
  async endSsoSessions(id: string, tx: Transaction): Promise<void> {
    await this.organizations.replaceLoginStamp(id, tx);
    tx.afterCommit(() => this.sessions.checkSockets(tieName(id)));
  }

  private async prove(
    organization: OrganizationSummary,
    found: OrganizationDomain,
    tx: Transaction,
  ): Promise<OrganizationDomain> {
    const { id, domain, verified } = found;
    if (verified) return found;
    const holder = await this.holderOf(domain, tx);
    // The rows of a large organization outlast its deletion for a while.
    if (holder && !(await this.organizations.find(holder, tx))) await tx.delete(DOMAINS, { id: rowId(holder, domain) });
    await tx.update(DOMAINS, { proven: domain }, { id }).catch((error: unknown) => {
      throw isDuplicate(error) ? this.texts.refuse('DOMAIN_TAKEN') : error;
    });
    this.events.emit('domainVerified', { organization: summarize(organization), domain }, tx);
    return { ...found, verified: true };
  }

  private async require(id: string, domainId: unknown, tx?: Transaction): Promise<OrganizationDomain> {
    const found = (await this.list(id, tx)).find((it) => it.id === domainId);
    if (!found) throw this.texts.refuse('DOMAIN_NOT_FOUND');
    return found;
  }
}
