import { Inject, Injectable } from '@nestjs/common';
import { isSet } from '../../../sql/sql-database.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import type { Place } from '../../core/account/creation-order.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import type { Transaction } from '../../core/database/transaction.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { PROGRESS } from './tables.js';

interface Progress {
  readonly version: number;
  /** Many accounts may be missing from the index until the pass that is under way has ended. */
  readonly isFilling: boolean;
  /** The profile's text fields that any instance has declared. So one without the option does not undo the others' work. */
  readonly fields: readonly string[];
  /** Whether the stored row knows of all `fields`. If not, the pass has to begin again. */
  readonly hasAllFields: boolean;
  /** Where the pass goes on. None at its start. */
  readonly place?: Place;
}

interface Row {
  version: BigIntColumn;
  is_filling: string | number;
  fields: string;
  place: string | null;
}

const id = 'words';

/** How far the pass through all accounts has come, for all instances. */
@Injectable()
export class IndexProgress {
  /** The text fields of this app's profile. */
  readonly ownFields: readonly string[];

  constructor(
    @Inject(SETTINGS) { profile = {} }: AccountSettings,
    private readonly db: AccountsDatabase,
  ) {
    this.ownFields = Object.keys(profile)
      .filter((name) => profile[name]?.type === 'text')
      .sort();
  }

  /** Notes the fields at once, as `latchkey sweep` may fill the index without knowing the app's options. */
  async onApplicationBootstrap(): Promise<void> {
    if (this.ownFields.length === 0) return;
    const note = async (progress: Progress): Promise<boolean> => progress.hasAllFields || this.save(progress, true);
    // The database has reported its failure, such as being read-only, and the app's own sweep notes them too.
    await this.read()
      .then(note)
      .catch(() => undefined);
  }

  async read(sql: Statements = this.db): Promise<Progress> {
    const [row] = await sql.find<Row>(PROGRESS, 'version, is_filling, fields, place', { id });
    const stored = JSON.parse(row?.fields ?? '[]') as string[];
    const fields = [...new Set([...stored, ...this.ownFields])].sort();
    const hasAllFields = row !== undefined && fields.length === stored.length;
    const place = row?.place ? (JSON.parse(row.place) as Place) : undefined;
    const isFilling = !hasAllFields || isSet(row.is_filling);
    return { version: Number(row?.version ?? 0), isFilling, fields, hasAllFields, place };
  }

  /** Gives `false` if another instance has changed the row since `from` was read. */
  save(from: Progress, isFilling: boolean, place?: Place): Promise<boolean> {
    const { version, fields } = from;
    const row = {
      version: version + 1,
      is_filling: +isFilling,
      fields: toAsciiJson(fields),
      place: place ? JSON.stringify({ created_at: place.created_at, id: place.id }) : null,
    };
    return version === 0 ? this.db.insert(PROGRESS, { id, ...row }) : this.db.update(PROGRESS, row, { id, version });
  }

  async lock(tx: Transaction): Promise<void> {
    await tx.lock(PROGRESS, 'id', id, 'own');
  }

  /** For accounts that were written without their words. */
  async refill(sql: Statements = this.db): Promise<void> {
    const statement = (table: string): string =>
      `UPDATE ${table} SET version = version + 1, is_filling = 1, place = NULL WHERE id = ?`;
    await sql.change(PROGRESS, statement, [id]);
  }
}
