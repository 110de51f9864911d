import { Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Secrets } from '../two-factor/secrets.js';
import type { Connection } from './connection.js';
import { CONNECTIONS } from './tables.js';

const BATCH = 500;

type Sealed = Pick<Connection, 'organizationId' | 'version' | 'secret'>;
type Rotation = Record<'rotated' | 'unreadable', number>;
type Row = Record<'id' | 'version', string> & { secret: string | null };

/** Encrypts the client secrets that the providers of organizations have given us. */
@Injectable()
export class ClientSecrets {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
  ) {}

  seal(organizationId: string, clientSecret: string): string {
    return this.secrets.seal(`sso ${organizationId}`, clientSecret);
  }

  open(organizationId: string, sealed: string | null): string | undefined {
    return this.secrets.open(`sso ${organizationId}`, sealed ?? '');
  }

  /** Moves a client secret to the first of `secrets`, so that an older key can be dropped. */
  async reseal({ organizationId: id, version, secret: sealed }: Sealed): Promise<keyof Rotation | undefined> {
    if (sealed === null || sealed.startsWith(this.secrets.writingKey().prefix)) return undefined;
    const secret = this.open(id, sealed);
    if (secret === undefined) return 'unreadable';
    const isMoved = await this.db.update(CONNECTIONS, { secret: hidden(this.seal(id, secret)) }, { id, version });
    return isMoved ? 'rotated' : undefined;
  }

  async rotateSecrets(): Promise<Rotation> {
    const counts = { rotated: 0, unreadable: 0 };
    const rest = `WHERE id > ? ORDER BY id LIMIT ${BATCH}`;
    for (let after: string | undefined = ''; after !== undefined;) {
      const rows: Row[] = await this.db.select(CONNECTIONS, 'id, version, secret', rest, [after]);
      for (const { id, version, secret } of rows) {
        const outcome = await this.reseal({ organizationId: id, version, secret });
        if (outcome) counts[outcome]++;
      }
      after = rows[BATCH - 1]?.id;
    }
    return counts;
  }
}
