import { Injectable } from '@nestjs/common';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { newId } from '../../core/account/account-table.js';
import type { Condition } from './protocol/filter.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { type BigIntColumn, type Columns, Statements, isDuplicate } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { foldName } from '../../core/input/names.js';
import { Clock } from '../../core/session-port.js';
import { rowId } from '../domains/tables.js';
import { isId } from '../organizations/names.js';
import type { OrganizationTable } from '../organizations/tables.js';
import type { Resource } from './protocol/documents.js';
import { ScimError } from './protocol/scim-error.js';

export interface ListQuery {
  readonly filter?: readonly Condition[];
  /** It counts from 1. */
  readonly startIndex: number;
  readonly count: number;
}

export type ResourceRow = Record<'id' | 'attributes', string> & Record<'created_at' | 'updated_at', BigIntColumn>;

/** Reads and writes the users or the groups of a directory. A row is only ever found together with its organization. */
@Injectable()
export abstract class ResourceRows<Attributes extends { externalId?: string }, Found extends Resource<Attributes>> {
  protected abstract readonly table: OrganizationTable;
  /** The attribute that no two have in common, whatever its case. */
  protected abstract readonly nameAttribute: keyof Attributes & string;
  protected abstract readonly moreColumns: string;

  constructor(
    protected readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  async find(organizationId: string, id: unknown, sql: Statements = this.db): Promise<Found | undefined> {
    if (!isId(id)) return undefined;
    const [row] = await sql.find<ResourceRow & { organization_id: string }>(
      this.table,
      `organization_id, ${this.columns}`,
      { id },
    );
    return row?.organization_id === organizationId ? this.fromRow(row) : undefined;
  }

  async list(
    organizationId: string,
    { filter, startIndex, count }: ListQuery,
  ): Promise<{ found: Found[]; total: number }> {
    const conditions = filter?.map((it) => this.columnOf(organizationId, it));
    const [where, values] = conditions
      ? [conditions.map(([column]) => `${column} = ?`).join(' AND '), conditions.map(([, value]) => value)]
      : ['organization_id = ?', [organizationId]];
    // A hash has the organization in it, and an id does not.
    for (const { attribute, value } of filter ?? [])
      if (attribute === 'id' && !(await this.find(organizationId, value))) return { found: [], total: 0 };
    const order = `ORDER BY organization_id, id LIMIT ${count} OFFSET ${startIndex - 1}`;
    const rows = await this.db.select<ResourceRow>(this.table, this.columns, `WHERE ${where} ${order}`, values);
    const isLast = rows.length < count && (rows.length > 0 || startIndex === 1);
    const total = isLast ? startIndex - 1 + rows.length : await this.count(where, values);
    return { found: rows.map((row) => this.fromRow(row)), total };
  }

  async insert(organizationId: string, attributes: Attributes, more: Columns, tx: Transaction): Promise<Found> {
    const now = Math.floor(this.clock.now());
    const row = {
      id: newId(now),
      organization_id: organizationId,
      created_at: now,
      ...this.columnsOf(organizationId, attributes),
      ...more,
    };
    if (!(await tx.insert(this.table, row))) throw this.duplicateError();
    return this.fromRow(row);
  }

  async update(
    organizationId: string,
    before: Found,
    attributes: Attributes,
    more: Columns,
    tx: Transaction,
  ): Promise<Found> {
    const set = { ...this.columnsOf(organizationId, attributes), ...more };
    await tx.update(this.table, set, { id: before.id }).catch((error: unknown) => {
      throw isDuplicate(error) ? this.duplicateError() : error;
    });
    return { ...before, attributes, updatedAt: set.updated_at };
  }

  protected abstract fromRow(row: ResourceRow): Found;

  protected abstract duplicateError(): ScimError;

  protected resourceIn(row: ResourceRow): Resource<Attributes> {
    const attributes = JSON.parse(row.attributes) as Attributes;
    return { id: row.id, attributes, createdAt: Number(row.created_at), updatedAt: Number(row.updated_at) };
  }

  /** The first few that meet a condition. */
  protected async findFew(organizationId: string, condition: Condition, sql: Statements): Promise<Found[]> {
    const [column, value] = this.columnOf(organizationId, condition);
    const rows = await sql.select<ResourceRow>(this.table, this.columns, `WHERE ${column} = ? LIMIT 10`, [value]);
    return rows.map((row) => this.fromRow(row));
  }

  protected async count(where: string, values: string[], sql: Statements = this.db): Promise<number> {
    const [row] = await sql.select<{ total: BigIntColumn }>(this.table, 'COUNT(*) AS total', `WHERE ${where}`, values);
    return Number(row?.total);
  }

  /** Only what has an index can be asked for. */
  protected columnOf(organizationId: string, { attribute, value }: Condition): [column: string, value: string] {
    if (attribute === 'id') return ['id', value];
    if (attribute === 'externalid') return ['external_hash', rowId(organizationId, value)];
    if (attribute === this.nameAttribute.toLowerCase())
      return ['name_hash', rowId(organizationId, foldName(value.trim()))];
    throw new ScimError(400, `A filter cannot ask for ${JSON.stringify(attribute.slice(0, 100))}.`, 'invalidFilter');
  }

  private columnsOf(organizationId: string, attributes: Attributes) {
    const { externalId } = attributes;
    return {
      name_hash: rowId(organizationId, foldName(String(attributes[this.nameAttribute]))),
      external_hash: externalId === undefined ? null : rowId(organizationId, externalId),
      attributes: toAsciiJson(attributes),
      updated_at: Math.floor(this.clock.now()),
    };
  }

  protected get columns(): string {
    return `id, attributes, created_at, updated_at, ${this.moreColumns}`;
  }
}
