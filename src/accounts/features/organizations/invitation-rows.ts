import { Injectable } from '@nestjs/common';
import { idLists } from '../../../sql/id-lists.js';
import { placeholders } from '../../../sql/sql-database.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { newId } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, type BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { emailKey } from '../../core/input/names.js';
import { LINKS } from '../../core/mail/links.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { rolesIn } from './membership-rows.js';
import { isId } from './names.js';
import { OrganizationRows } from './organization-rows.js';
import { summarize, type OrganizationInvitation, type OrganizationSummary } from './organization.js';
import { pageOfRows } from './paging.js';
import { INVITATIONS, ORGANIZATIONS } from './tables.js';

const LIFETIME = 7 * 86_400_000;
const PAGE_SIZE = 50;
const BATCH = 250;
/** The most that an account is shown of those to its address. Their links work all the same. */
const MAX_SHOWN = 50;
const PURPOSE = 'organization';

const COLUMNS = 'id, organization_id, email, roles, invited_by, expires_at';

type Row = Record<'id' | 'organization_id' | 'email' | 'roles', string> & {
  invited_by: string | null;
  expires_at: BigIntColumn;
};

export type Terms = Pick<OrganizationInvitation, 'email' | 'roles' | 'invitedBy'>;

export interface OrganizationInvitationPage {
  invitations: OrganizationInvitation[];
  /** The `after` of the next page, or `null` on the last. */
  next: string | null;
}

const hashOf = (email: string): string => sha256(emailKey(email));

/** Stands in the table of links in place of an account's id, none of which has this character. */
const linkOwner = (id: string): string => `!${id}`;

const toInvitation = (row: Row, organization: OrganizationSummary): OrganizationInvitation => ({
  id: row.id,
  organization: summarize(organization),
  email: row.email,
  roles: rolesIn(row),
  expiresAt: new Date(Number(row.expires_at)),
  ...(row.invited_by !== null && { invitedBy: row.invited_by }),
});

/** An address has one invitation to an organization, and that has a row among the links for each mail. */
@Injectable()
export class OrganizationInvitationRows {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly organizations: OrganizationRows,
    private readonly clock: Clock,
  ) {}

  /** The earlier links of an open invitation stay good, and give the new roles. */
  async put(organization: OrganizationSummary, { email, roles, invitedBy }: Terms, token: string, tx: Transaction) {
    const where = { email_hash: hashOf(email), organization_id: organization.id };
    const [earlier] = await tx.find<Row>(INVITATIONS, COLUMNS, where);
    const terms = {
      email,
      roles: toAsciiJson(roles),
      invited_by: invitedBy ?? null,
      expires_at: this.now() + LIFETIME,
    };
    // A sweep takes no lock, and may have removed one that had expired.
    const isKept = earlier && (await tx.update(INVITATIONS, terms, { id: earlier.id }));
    const row = { ...terms, ...where, id: isKept ? earlier.id : newId(this.now()) };
    if (!isKept) await tx.insert(INVITATIONS, row);
    const owner = linkOwner(row.id);
    tx.noteHeld(owner);
    await tx.insert(LINKS, {
      id: sha256(token),
      account_id: owner,
      stamp: '',
      purpose: PURPOSE,
      email,
      expires_at: row.expires_at,
    });
    return toInvitation(row, organization);
  }

  async byId(id: unknown, sql: Statements = this.db): Promise<OrganizationInvitation | undefined> {
    const [row] = isId(id) ? await sql.find<Row>(INVITATIONS, COLUMNS, { id }) : [];
    const organization = row && this.isOpen(row) && (await this.organizations.find(row.organization_id, sql));
    return organization ? toInvitation(row, organization) : undefined;
  }

  async findTo(
    organization: OrganizationSummary,
    email: string,
    tx: Transaction,
  ): Promise<OrganizationInvitation | undefined> {
    const [row] = await tx.find<Row>(INVITATIONS, COLUMNS, {
      email_hash: hashOf(email),
      organization_id: organization.id,
    });
    return row && this.isOpen(row) ? toInvitation(row, organization) : undefined;
  }

  async byToken(token: string, sql: Statements = this.db): Promise<OrganizationInvitation | undefined> {
    const where = { id: sha256(token), purpose: PURPOSE };
    const [link] = await sql.find<{ account_id: string; expires_at: BigIntColumn }>(
      LINKS,
      'account_id, expires_at',
      where,
    );
    return link && this.isOpen(link) ? this.byId(link.account_id.slice(1), sql) : undefined;
  }

  /** Oldest first. A page that has a `next` may be short, as it leaves out those that have expired. */
  async page(organization: OrganizationSummary, after: string | undefined): Promise<OrganizationInvitationPage> {
    const { rows, next } = await pageOfRows<Row>(this.db, INVITATIONS, COLUMNS, {
      organizationId: organization.id,
      after,
      size: PAGE_SIZE,
    });
    return { invitations: rows.filter((row) => this.isOpen(row)).map((row) => toInvitation(row, organization)), next };
  }

  /** Whoever has not proven their address may not be the one who was meant, and learns nothing. */
  async openTo({ email, emailVerified }: Account): Promise<OrganizationInvitation[]> {
    if (!emailVerified) return [];
    const hash = hashOf(email);
    const { dialect } = await this.db.ready();
    // With "=", PostgreSQL may walk through everyone's invitations in the order of organizations.
    const [isTo, hashes] =
      dialect === 'postgres' ? ['email_hash BETWEEN ? AND ?', [hash, hash]] : ['email_hash = ?', [hash]];
    const rows = await this.db.read<Row & Record<'slug' | 'name', string>>(
      (db) =>
        `SELECT i.*, o.slug, o.name FROM (SELECT ${COLUMNS} FROM ${db.table(INVITATIONS.name)} ` +
        `WHERE ${isTo} AND expires_at > ? ORDER BY email_hash, organization_id LIMIT ${MAX_SHOWN}) i ` +
        `JOIN ${db.table(ORGANIZATIONS.name)} o ON o.id = i.organization_id ORDER BY i.id`,
      [...hashes, this.now()],
    );
    return rows.map((row) => toInvitation(row, { id: row.organization_id, slug: row.slug, name: row.name }));
  }

  async removeTo(organizationId: string, email: string, tx: Transaction): Promise<void> {
    const rows = await tx.find<Row>(INVITATIONS, 'id', { email_hash: hashOf(email), organization_id: organizationId });
    await this.remove(rows, tx);
  }

  async removeBy(
    inviterId: string,
    organizationId: string,
    tx: Transaction,
    isVoid: (roles: readonly string[]) => boolean = () => true,
  ): Promise<void> {
    const rows = await tx.find<Row>(INVITATIONS, 'id, roles', {
      invited_by: inviterId,
      organization_id: organizationId,
    });
    await this.remove(
      rows.filter((row) => isVoid(rolesIn(row))),
      tx,
    );
  }

  /**
   * For an account's deletion, which has read before it locked the organizations. On MySQL only a locking read shows
   * which of them another member has sent again meanwhile, and so taken over.
   */
  async removeAllBy(inviterId: string, tx: Transaction): Promise<void> {
    const seen = (await tx.find<Row>(INVITATIONS, 'id', { invited_by: inviterId })).map(({ id }) => id);
    for (const [isListed, ids] of idLists(await this.db.ready(), seen)) {
      const rows = await tx.selectHolding<Row>(INVITATIONS, 'id, invited_by', `WHERE ${isListed}`, ids, 'own');
      await this.remove(
        rows.filter((row) => row.invited_by === inviterId),
        tx,
      );
    }
  }

  /** Those of a deleted organization, in batches. Gives their number. */
  async removeAllOf(organizationId: string, sql: Statements, goOn: () => boolean): Promise<number> {
    let removed = 0;
    while (goOn()) {
      const rows = await sql.select<Row>(INVITATIONS, 'id', `WHERE organization_id = ? LIMIT ${BATCH}`, [
        organizationId,
      ]);
      await this.remove(rows, sql);
      removed += rows.length;
      if (rows.length < BATCH) break;
    }
    return removed;
  }

  /** The links go too, which keeps a queue from sending their mail. They go first, as only the invitation leads to them. */
  async remove(invitations: readonly { id: string }[], sql: Statements): Promise<void> {
    for (const [isListed, ids] of idLists(
      await this.db.ready(),
      invitations.map(({ id }) => id),
    )) {
      await sql.deleteAll(LINKS, `account_id IN (${placeholders(ids.length)})`, ids.map(linkOwner));
      await sql.change(INVITATIONS, (table) => `DELETE FROM ${table} WHERE ${isListed}`, ids);
    }
  }

  private isOpen(row: { expires_at: BigIntColumn }): boolean {
    return Number(row.expires_at) > this.now();
  }

  private now(): number {
    return Math.floor(this.clock.now());
  }
}
