import { type JsonWebKey, createPublicKey, generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { Secrets } from '../two-factor/secrets.js';
import { SIGNING_KEYS } from './tables.js';

/** A key signs for one such period. It is published for one before that, and for one after. */
const PERIOD = 30 * 86_400_000;

const generate = promisify(generateKeyPair);

/** Every OpenID client has to know RS256. */
const KINDS = {
  idToken: { alg: 'RS256', generate: () => generate('rsa', { modulusLength: 2048 }) },
  serviceToken: { alg: 'ES256', generate: () => generate('ec', { namedCurve: 'P-256' }) },
};

export type Purpose = keyof typeof KINDS;

export type SigningKey = JsonWebKey & { kid: string; alg: string; use: 'sig' };

/** The first one signs. */
export type KeySet = readonly [SigningKey, ...SigningKey[]];

const publicPartOf = ({ kid, alg, use, ...key }: SigningKey): object => ({
  ...createPublicKey({ key, format: 'jwk' }).export({ format: 'jwk' }),
  ...{ kid, alg, use },
});

/**
 * Makes and rotates keys. The time and the first of `secrets` name a key's row, so instances agree without a word: the
 * first to insert it has made it.
 */
@Injectable()
export class SigningKeys {
  private readonly known = new Map<Purpose, { period: number; keys: Promise<KeySet> }>();

  constructor(
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
    private readonly clock: Clock,
  ) {}

  /** It gives the same object for a whole period. */
  current(purpose: Purpose): Promise<KeySet> {
    const period = Math.floor(this.clock.now() / PERIOD);
    const known = this.known.get(purpose);
    if (known?.period === period) return known.keys;
    const keys = this.load(purpose, period);
    this.known.set(purpose, { period, keys });
    keys.catch(() => this.known.delete(purpose));
    return keys;
  }

  /** It reads them anew, as an instance that has other `secrets` may have added some. */
  async published(purpose: Purpose): Promise<{ keys: object[] }> {
    await this.current(purpose);
    return { keys: [...(await this.read(purpose)).values()].map(publicPartOf) };
  }

  private async load(purpose: Purpose, period: number): Promise<KeySet> {
    const idOf = (time: number): string => `${purpose}.${time}.${this.secrets.writingKey().prefix}`;
    const before = await this.read(purpose);
    for (const time of [period, period + 1]) if (!before.has(idOf(time))) await this.make(purpose, idOf(time), time);
    const all = await this.read(purpose);
    const signing = all.get(idOf(period));
    if (!signing) throw new Error(`The row "${idOf(period)}" of ${SIGNING_KEYS.name} is damaged. Delete it.`);
    return [signing, ...[...all.values()].filter((key) => key !== signing)];
  }

  private async make(purpose: Purpose, id: string, period: number): Promise<void> {
    const { alg, generate } = KINDS[purpose];
    const { privateKey, publicKey } = await generate();
    const kid = sha256(publicKey.export({ format: 'pem', type: 'spki' }).toString()).slice(0, 16);
    const key: SigningKey = { ...privateKey.export({ format: 'jwk' }), kid, alg, use: 'sig' };
    const sealed = hidden(this.secrets.seal(id, JSON.stringify(key)));
    await this.db.insert(SIGNING_KEYS, { id, purpose, private_key: sealed, expires_at: (period + 2) * PERIOD });
  }

  /** One whose secret has been dropped is left out, which is the way to withdraw a key. */
  private async read(purpose: Purpose): Promise<Map<string, SigningKey>> {
    const rows = await this.db.select<Record<'id' | 'private_key', string>>(
      SIGNING_KEYS,
      'id, private_key',
      'WHERE purpose = ? AND expires_at > ? ORDER BY id',
      [purpose, Math.floor(this.clock.now())],
    );
    return new Map(
      rows.flatMap(({ id, private_key: sealed }) => {
        const json = this.secrets.open(id, sealed);
        return json === undefined ? [] : [[id, JSON.parse(json) as SigningKey] as const];
      }),
    );
  }
}
