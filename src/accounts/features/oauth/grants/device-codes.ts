import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../../../core/database/accounts-database.js';
import type { BigIntColumn, Columns, Statements } from '../../../core/database/statements.js';
import { Clock, sha256 } from '../../../core/session-port.js';
import { Texts } from '../../../core/texts/texts.js';
import { Throttle } from '../../../core/throttle/throttle.js';
import { DEVICE_CODES } from '../tables.js';
import { scopesIn } from './grant.js';

export const DEVICE_CODE_LIFETIME = 600_000;

/** What a device without a browser has asked for. */
export interface DeviceRequest {
  readonly id: string;
  readonly clientId: string;
  readonly scopes: string[];
  readonly resource: string;
  readonly status: 'waiting' | 'allowed' | 'denied';
  readonly grantId: string | null;
  readonly expiresAt: number;
}

type Row = Record<'id' | 'client_id' | 'scope' | 'resource', string> & {
  status: DeviceRequest['status'];
  grant_id: string | null;
  expires_at: BigIntColumn;
};

/** People type it in either case, and with any sign or none for its hyphen. */
export const normalizeUserCode = (userCode: string): string =>
  userCode
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^A-Z\d]/g, '');

const hashOf = (userCode: string): string => sha256(normalizeUserCode(userCode));

/** The requests of the device flow (RFC 8628). One is decided only in the session that has entered its code. */
@Injectable()
export class DeviceCodes {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly throttle: Throttle,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  async add(deviceCode: string, userCode: string, asked: Pick<DeviceRequest, 'clientId' | 'scopes' | 'resource'>) {
    const isNew = await this.db.insert(DEVICE_CODES, {
      id: sha256(deviceCode),
      user_code_hash: hashOf(userCode),
      entered_by: '',
      status: 'waiting',
      client_id: asked.clientId,
      scope: asked.scopes.join(' '),
      resource: asked.resource,
      expires_at: Math.floor(this.clock.now()) + DEVICE_CODE_LIFETIME,
    });
    // Two devices must not show one code.
    if (!isNew) throw this.throttle.tooBusy();
  }

  /** Also one that has expired. */
  byDeviceCode(deviceCode: string): Promise<DeviceRequest | undefined> {
    return this.find({ id: sha256(deviceCode) });
  }

  async enter(userCode: string, accountId: string, handle: string): Promise<void> {
    const check = async (): Promise<boolean> => {
      const found = await this.findWaiting({ user_code_hash: hashOf(userCode) });
      return found !== undefined && this.db.update(DEVICE_CODES, { entered_by: sha256(handle) }, { id: found.id });
    };
    if (!(await this.throttle.guessCode(`device ${accountId}`, check))) throw this.unknownCode();
  }

  async requireEntered(userCode: string, handle: string): Promise<DeviceRequest> {
    const found = await this.findWaiting({ user_code_hash: hashOf(userCode), entered_by: sha256(handle) });
    if (!found) throw this.unknownCode();
    return found;
  }

  /** Without a grant it is denied. */
  async decide(
    { id }: DeviceRequest,
    handle: string,
    grantId: string | null,
    sql: Statements = this.db,
  ): Promise<void> {
    const set = { status: grantId === null ? 'denied' : 'allowed', grant_id: grantId };
    if (!(await sql.update(DEVICE_CODES, set, { id, status: 'waiting', entered_by: sha256(handle) })))
      throw this.unknownCode();
  }

  unknownCode(): Error {
    return this.texts.refuse('INVALID_CODE', { text: 'oauthDevice.unknown', field: 'user_code' });
  }

  private async findWaiting(where: Columns): Promise<DeviceRequest | undefined> {
    const found = await this.find(where);
    return found?.status === 'waiting' && found.expiresAt > this.clock.now() ? found : undefined;
  }

  private async find(where: Columns): Promise<DeviceRequest | undefined> {
    const columns = 'id, client_id, scope, resource, status, grant_id, expires_at';
    const [row] = await this.db.find<Row>(DEVICE_CODES, columns, where);
    return (
      row && {
        id: row.id,
        clientId: row.client_id,
        scopes: scopesIn(row.scope),
        resource: row.resource,
        status: row.status,
        grantId: row.grant_id,
        expiresAt: Number(row.expires_at),
      }
    );
  }
}
