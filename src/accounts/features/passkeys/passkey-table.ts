import { Injectable } from '@nestjs/common';
import type { Migration } from '../../../sql/migrations.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';
import { Clock, sha256 } from '../../core/session-port.js';

export const PASSKEYS: Table = {
  name: 'passkeys',
  owner: 'account_id',
  exported: { as: 'passkeys', columns: ['name', 'created_at', 'last_used_at'] },
};
export const CHALLENGES: Table = { name: 'challenges', expiry: 'expires_at' };

export const migration: Migration = {
  name: 'passkeys-1',
  statements(db) {
    const { id, text } = columnTypes(db);
    const passkeys = `
        id ${id} PRIMARY KEY,
        account_id ${id},
        name ${text} NOT NULL,
        credential_id TEXT NOT NULL,
        public_key TEXT NOT NULL,
        transports VARCHAR(255) NOT NULL,
        sign_count BIGINT NOT NULL,
        created_at BIGINT NOT NULL,
        last_used_at BIGINT`;
    return [
      ...createTable(db, 'passkeys', passkeys, { account: 'account_id' }),
      ...createTable(db, 'challenges', `id ${id} PRIMARY KEY, expires_at BIGINT NOT NULL`, { expiry: 'expires_at' }),
    ];
  },
};

export interface Passkey {
  /** Names it for renaming and removing. It is not WebAuthn's credential id. */
  id: string;
  name: string;
  createdAt: Date;
  lastUsedAt: Date | null;
}

/** What WebAuthn needs of a passkey. The id and the key are in base64url. */
export interface PublicKey {
  readonly credentialId: string;
  readonly publicKey: string;
  readonly transports: string[];
  readonly signCount: number;
  /** Whether its check of a PIN or a fingerprint counts as a factor. Whoever finds a key can set its first PIN. */
  readonly uvInitialized: boolean;
}

export type StoredPasskey = Passkey & PublicKey & { readonly accountId: string };

type Row = Record<'id' | 'account_id' | 'name' | 'credential_id' | 'public_key' | 'transports', string> &
  Record<'sign_count' | 'created_at', BigIntColumn> & { last_used_at: BigIntColumn | null };

const COLUMNS = 'id, account_id, name, credential_id, public_key, transports, sign_count, created_at, last_used_at';

/**
 * Begins `transports` while a passkey is not `uvInitialized`. Earlier releases skip the empty entry and never write
 * one, so their passkeys keep their standing and no migration is needed.
 */
const UV_UNINITIALIZED = ',';

const fromRow = (row: Row): StoredPasskey => ({
  id: row.id,
  accountId: row.account_id,
  name: row.name,
  credentialId: row.credential_id,
  publicKey: row.public_key,
  transports: row.transports.split(',').filter(Boolean),
  signCount: Number(row.sign_count),
  uvInitialized: !row.transports.startsWith(UV_UNINITIALIZED),
  createdAt: new Date(Number(row.created_at)),
  lastUsedAt: row.last_used_at === null ? null : new Date(Number(row.last_used_at)),
});

/** A credential id can have 1,023 bytes, which is too long for an index, so rows go by its hash. */
export const idOf = (credentialId: string): string => sha256(credentialId);

@Injectable()
export class PasskeyTable {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /** Oldest first. */
  async listFor(accountId: string, sql: Statements = this.db): Promise<StoredPasskey[]> {
    const rest = 'WHERE account_id = ? ORDER BY created_at, id';
    return (await sql.select<Row>(PASSKEYS, COLUMNS, rest, [accountId])).map(fromRow);
  }

  async byCredentialId(credentialId: string): Promise<StoredPasskey | undefined> {
    return (await this.db.find<Row>(PASSKEYS, COLUMNS, { id: idOf(credentialId) })).map(fromRow)[0];
  }

  /** Gives its id, or nothing if some account has this passkey already. */
  async insert(accountId: string, name: string, key: PublicKey, sql: Statements): Promise<string | undefined> {
    const id = idOf(key.credentialId);
    const inserted = await sql.insert(PASSKEYS, {
      id,
      account_id: accountId,
      name,
      credential_id: key.credentialId,
      public_key: key.publicKey,
      transports: (key.uvInitialized ? '' : UV_UNINITIALIZED) + key.transports.join(','),
      sign_count: key.signCount,
      created_at: Math.floor(this.clock.now()),
    });
    return inserted ? id : undefined;
  }

  async initializeUv(accountId: string, id: string): Promise<void> {
    const update = (table: string): string =>
      `UPDATE ${table} SET transports = SUBSTR(transports, 2) WHERE id = ? AND account_id = ? AND transports LIKE ?`;
    await this.db.change(PASSKEYS, update, [id, accountId, `${UV_UNINITIALIZED}%`]);
  }

  /** Gives `false` if the passkey has just been removed, or its counter has gone further. */
  async noteUse({ id }: StoredPasskey, signCount: number): Promise<boolean> {
    const update = (table: string): string =>
      `UPDATE ${table} SET sign_count = ?, last_used_at = ? WHERE id = ? AND sign_count <= ?`;
    return (await this.db.change(PASSKEYS, update, [signCount, Math.floor(this.clock.now()), id, signCount])) > 0;
  }
}
