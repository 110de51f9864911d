import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import { placeholders } from '../../../stores/sql/sql-database.js';
import { ACCOUNTS, type AccountRow } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { BatchedReads } from '../../core/database/batched-reads.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { Features } from '../../core/feature-registry.js';
import { USE_RESOLUTION } from '../../core/login/current-account.js';
import { asksForFactors } from '../../core/login/factors.js';
import { Gate } from '../../core/login/gate.js';
import { SessionRequest, Sessions, sha256 } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { API_KEYS, handleOfKey, isLive, permissionsIn, type KeyColumns } from './key-table.js';

/** No session id has a dot, so neither can be taken for the other. */
const KEY = /^bearer +(lk_([\w-]{16})\.[\w-]{43})$/i;
const ANY_KEY = /^bearer +lk_[^.]*\./i;
/** A key's last use is written at most this often. */
const KEY_USE_RESOLUTION = 60_000;

type Row = AccountRow & KeyColumns & { key_id: string; has_factor: BigIntColumn };

/** Gives a request that brings a key its owner as user. Requests that arrive together share one query. */
@Injectable()
export class KeyAuthentication {
  private readonly rows: BatchedReads<Row>;
  private readonly touching = new Set<string>();

  constructor(
    @Inject(SETTINGS) settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly features: Features,
    private readonly gate: Gate,
    private readonly sessions: Sessions,
    private readonly background: Background,
  ) {
    this.rows = new BatchedReads(db, sessions.settings.storeTimeout, (ids) => this.read(ids));
    if (!settings.apiKeys) return;
    const hasToken = ({ headers }: IncomingMessage): boolean => ANY_KEY.test(headers.authorization ?? '');
    sessions.listen({
      hasToken,
      loaded: (request) => (hasToken(request.req) ? this.authenticate(request) : undefined),
    });
  }

  /** A key that is unknown, revoked or expired leaves a guest. So does one whose owner has yet to set up a required factor. */
  private async authenticate(request: SessionRequest): Promise<void> {
    const [, key, id] = KEY.exec(request.req.headers.authorization ?? '') ?? [];
    const row = id === undefined ? undefined : await this.rows.get(id);
    const now = Math.floor(this.sessions.clock.now());
    if (row?.status !== 'active' || row.key_hash !== sha256(key ?? '') || !isLive(row, now)) return;
    const account = this.accounts.fromRow(row);
    if (!Number(row.has_factor) && (await this.gate.needsSecondFactor(account, request))) return;
    request.loadedAccount = account;
    request.token = { userId: row.id, handle: handleOfKey(row.key_id), permissions: permissionsIn(row) ?? undefined };
    if (now - Number(row.used_at) < KEY_USE_RESOLUTION || this.touching.has(row.key_id)) return;
    this.touching.add(row.key_id);
    this.background.run('Noting the use of a key', () =>
      this.touch(row, now).finally(() => this.touching.delete(row.key_id)),
    );
    await this.background.beforeAnswer();
  }

  /** The account is noted too, or a purge would take one that only scripts use. */
  private async touch(row: Row, now: number): Promise<void> {
    const isFirst = await this.db.update(API_KEYS, { used_at: now }, { id: row.key_id, used_at: Number(row.used_at) });
    if (isFirst && now - Number(row.last_used_at) >= USE_RESOLUTION) await this.accounts.touch(row.id);
  }

  private async read(ids: string[]): Promise<Map<string, Row>> {
    const columns = 'account_id, key_hash, permissions, used_at, expires_at';
    const db = await this.db.ready();
    const factorTables = asksForFactors(this.features) ? this.features.on.flatMap((it) => it.factorTables ?? []) : [];
    const tests = factorTables.map(
      ({ name }) => `EXISTS (SELECT 1 FROM ${db.table(name)} f WHERE f.account_id = k.account_id)`,
    );
    const hasFactor = `CASE WHEN ${tests.join(' OR ') || '1 = 0'} THEN 1 ELSE 0 END AS has_factor`;
    const keys = `SELECT id AS key_id, ${columns}, ${hasFactor} FROM ${db.table(API_KEYS.name)} k`;
    const join = `JOIN (${keys} WHERE id IN (${placeholders(ids.length)})) own_keys ON account_id = id`;
    const rows = await this.db.select<Row>(
      ACCOUNTS,
      `${this.accounts.columns}, key_id, has_factor, ${columns}`,
      join,
      ids,
    );
    return new Map(rows.map((row) => [row.key_id, row]));
  }
}
