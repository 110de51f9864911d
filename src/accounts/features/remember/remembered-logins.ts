import { createHmac } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { idLists } from '../../../sql/id-lists.js';
import { indexHint } from '../../../sql/index-hint.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { noteOf } from '../../core/login/notes.js';
import type { Login } from '../../core/login/proof.js';
import { Clock, randomToken, Sessions, sha256, type SessionMeta } from '../../core/session-port.js';
import { REMEMBERED } from './tables.js';
import { Steps } from '../../core/steps.js';
import { GraceStart, Moment, graceFrom } from './grace.js';

type Client = Pick<SessionMeta, 'address' | 'userAgent'>;
type Factors = Pick<Login, 'method' | 'secondFactor' | 'factorId' | 'restoredFrom'>;

/** How far the change from the previous token to the current one has come. */
interface Rotation extends GraceStart {
  /** The browser has not shown the current token, and may never have been given it. */
  readonly isUnseen?: boolean;
  /** The salt before this one, if the previous token's first use was the one that replaced it. */
  readonly formerSalt?: string;
}

/** What a remembered browser holds. The series stays, and the token is replaced at each use. */
export interface Secret {
  readonly series: string;
  readonly token: string;
}

/** One remembered device, with its succession of tokens. It has at most one session at a time. */
export interface RememberedLogin {
  /** The hash of the series. It is no credential. */
  readonly id: string;
  readonly accountId: string;
  readonly stamp: string;
  readonly tokenHash: string;
  /** With the previous token it gives the current one, so that parallel requests all arrive at the same. */
  readonly salt: string;
  readonly client: Client;
  /** What the login showed. It is stored beside the client, and so needs no column. */
  readonly factors: Factors;
  /** It is stored there too. An earlier release drops it when it replaces the token. */
  readonly rotation: Rotation;
  /** Names the key that it is bound to. It is stored there too, and an earlier release drops it as well. */
  readonly deviceKey?: string;
  readonly readAt: Moment;
  readonly createdAt: number;
  readonly rotatedAt: number;
  readonly expiresAt: number;
}

type Row = Record<'id' | 'account_id' | 'stamp' | 'token_hash' | 'salt' | 'client', string> &
  Record<'created_at' | 'rotated_at' | 'expires_at' | 'seconds', BigIntColumn>;

const BATCH = 5_000;
const COLUMNS = 'id, account_id, stamp, token_hash, salt, client, created_at, rotated_at, expires_at';

const SECONDS_NOW = {
  mysql: 'UNIX_TIMESTAMP()',
  postgres: 'FLOOR(EXTRACT(EPOCH FROM NOW()))',
  sqlite: "STRFTIME('%s', 'now')",
};

function readClient(text: string): Pick<RememberedLogin, 'client' | 'factors' | 'rotation' | 'deviceKey'> {
  const stored = JSON.parse(text) as Client & Factors & { rotation?: Rotation; deviceKey?: string };
  const { method, secondFactor, factorId, restoredFrom, rotation = {}, deviceKey, ...client } = stored;
  return { client, factors: { method, secondFactor, factorId, restoredFrom }, rotation, deviceKey };
}

export const rememberedIdOf = (meta: SessionMeta | undefined): string | undefined => noteOf(meta, 'remember');

export const derive = (token: string, salt: string, purpose: 'token' | 'session' | 'seen'): string =>
  createHmac('sha512', token).update(`${purpose} ${salt}`).digest('base64url');

export const nextToken = (token: string, salt: string): string => derive(token, salt, 'token').slice(0, 43);

/** The remembered logins of this app's namespace. */
@Injectable()
export class RememberedLogins {
  private readonly namespace: string;

  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly clock: Clock,
    sessions: Sessions,
  ) {
    this.namespace = sessions.settings.namespace;
  }

  async create(
    account: StoredAccount,
    client: Client,
    lifetime: number,
    { method, secondFactor, factorId, restoredFrom }: Factors,
    deviceKey: string | undefined,
  ): Promise<Secret & { id: string }> {
    const series = randomToken(22);
    const token = randomToken(43);
    const now = Math.floor(this.clock.now());
    const id = sha256(series);
    const row = {
      id,
      namespace: this.namespace,
      account_id: account.id,
      stamp: account.stamp,
      token_hash: sha256(token),
      salt: '',
      client: toAsciiJson({ ...client, method, secondFactor, factorId, restoredFrom, deviceKey }),
      created_at: now,
      rotated_at: now,
      expires_at: now + lifetime,
    };
    await this.steps.on(account.id, (_, tx) => tx.insert(REMEMBERED, row));
    return { id, series, token };
  }

  async find(id: string): Promise<RememberedLogin | undefined> {
    return this.liveAmong(
      await this.db.find<Row>(REMEMBERED, await this.columns(), { id, namespace: this.namespace }),
    )[0];
  }

  async listFor(accountId: string): Promise<RememberedLogin[]> {
    return this.liveAmong(await this.rowsOf<Row>(accountId, await this.columns()));
  }

  /** Of parallel calls with one token, the first counts. */
  async rotate(login: RememberedLogin, token: string, client: Client): Promise<void> {
    const { id, tokenHash, factors, deviceKey, readAt } = login;
    const salt = randomToken(22);
    const rotation = {
      isUnseen: true,
      ...(login.rotation.isUnseen && { formerSalt: login.salt }),
      ...graceFrom(readAt),
    };
    const next = {
      salt,
      token_hash: sha256(nextToken(token, salt)),
      client: toAsciiJson({ ...client, ...factors, rotation, deviceKey }),
    };
    const now = Math.floor(this.clock.now());
    await this.db.update(REMEMBERED, { ...next, rotated_at: now }, { id, token_hash: tokenHash });
  }

  /** Starts the previous token's grace. Of parallel calls, exactly one gives `true`. */
  markSeen(login: RememberedLogin, client: Client): Promise<boolean> {
    const { id, tokenHash, factors, deviceKey, rotatedAt, readAt } = login;
    const seen = {
      client: toAsciiJson({ ...client, ...factors, rotation: graceFrom(readAt), deviceKey }),
      // It has to differ, as it decides between the calls.
      rotated_at: Math.floor(readAt.app) === rotatedAt ? rotatedAt + 1 : Math.floor(readAt.app),
    };
    return this.db.update(REMEMBERED, seen, { id, token_hash: tokenHash, rotated_at: rotatedAt });
  }

  /** Gives `false` if the login has ended or its token has been replaced. */
  bind({ id, tokenHash, client, factors, rotation }: RememberedLogin, deviceKey: string): Promise<boolean> {
    const bound = { client: toAsciiJson({ ...client, ...factors, rotation, deviceKey }) };
    return this.db.update(REMEMBERED, bound, { id, token_hash: tokenHash });
  }

  /** Gives how many there were. */
  async delete(ids: Iterable<string>): Promise<number> {
    let deleted = 0;
    for (const [isListed, list] of idLists(await this.db.ready(), ids))
      deleted += await this.db.change(REMEMBERED, (table) => `DELETE FROM ${table} WHERE ${isListed}`, list);
    return deleted;
  }

  /** Without an `accountId`, everyone's. Gives their number. */
  async deleteAll(accountId: string | undefined, exceptId = ''): Promise<number> {
    if (accountId === undefined) return this.deleteEveryones();
    const rows = await this.rowsOf<Pick<Row, 'id'>>(accountId, 'id');
    return this.delete(rows.map(({ id }) => id).filter((id) => id !== exceptId));
  }

  private async deleteEveryones(): Promise<number> {
    for (let deleted = 0; ;) {
      const rest = `WHERE namespace = ? LIMIT ${BATCH}`;
      const rows = await this.db.select<Pick<Row, 'id'>>(REMEMBERED, 'id', rest, [this.namespace]);
      deleted += await this.delete(rows.map(({ id }) => id));
      if (rows.length < BATCH) return deleted;
    }
  }

  private async columns(): Promise<string> {
    return `${COLUMNS}, ${SECONDS_NOW[(await this.db.ready()).dialect]} AS seconds`;
  }

  private async rowsOf<Found>(accountId: string, columns: string): Promise<Found[]> {
    const hint = indexHint(await this.db.ready(), 'remembered_account');
    return this.db.select(REMEMBERED, columns, `${hint}WHERE account_id = ? AND namespace = ?`, [
      accountId,
      this.namespace,
    ]);
  }

  private liveAmong(rows: Row[]): RememberedLogin[] {
    return rows
      .filter((row) => Number(row.expires_at) > this.clock.now())
      .map((row) => ({
        id: row.id,
        accountId: row.account_id,
        stamp: row.stamp,
        tokenHash: row.token_hash,
        salt: row.salt,
        ...readClient(row.client),
        readAt: { app: this.clock.now(), database: Number(row.seconds) * 1000 },
        createdAt: Number(row.created_at),
        rotatedAt: Number(row.rotated_at),
        expiresAt: Number(row.expires_at),
      }));
  }
}
