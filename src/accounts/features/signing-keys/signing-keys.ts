import { type JsonWebKey, createPublicKey, generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { Secrets } from '../two-factor/secrets.js';
import { SIGNING_KEYS } from './tables.js';

/** A key signs for one such period. It is published for one before that, and for one after. */
const PERIOD = 30 * 86_400_000;

/**
 * After a change of `secrets` the former key goes on signing for this long. Instances that lack the new secret cannot
 * publish the new key, and other services keep the keys that they have fetched.
 */
const HANDOVER = 3_600_000;

/** A row may be gone, as after a restored backup, and nobody could check what its key signs. */
const CACHE_LIFETIME = 60_000;

const generate = promisify(generateKeyPair);

/** Every OpenID client has to know RS256. */
const KINDS = {
  idToken: { alg: 'RS256', generate: () => generate('rsa', { modulusLength: 2048 }) },
  serviceToken: { alg: 'ES256', generate: () => generate('ec', { namedCurve: 'P-256' }) },
};

type Purpose = keyof typeof KINDS;

type SigningKey = JsonWebKey & { kid: string; alg: string; use: 'sig' };

/** The first one signs. */
export type KeySet = readonly [SigningKey, ...SigningKey[]];

interface StoredKey {
  readonly id: string;
  readonly key: SigningKey;
  readonly createdAt: number;
}

const kidsOf = (keys: KeySet): string => keys.map(({ kid }) => kid).join();

const publicPartOf = ({ kid, alg, use, ...key }: SigningKey): object => ({
  ...createPublicKey({ key, format: 'jwk' }).export({ format: 'jwk' }),
  kid,
  alg,
  use,
});

/**
 * Makes and rotates keys. The time and the first of `secrets` name a key's row, so instances agree without a word: the
 * first to insert it has made it.
 */
@Injectable()
export class SigningKeys {
  private readonly known = new Map<Purpose, { turn: number; keys: Promise<KeySet> }>();
  private readonly latest = new Map<Purpose, KeySet>();

  constructor(
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
    private readonly clock: Clock,
  ) {}

  /** It gives the same object for as long as the keys are the same. */
  current(purpose: Purpose): Promise<KeySet> {
    const turn = Math.floor(this.clock.now() / CACHE_LIFETIME);
    const known = this.known.get(purpose);
    if (known?.turn === turn) return known.keys;
    const keys = this.load(purpose).then((loaded) => {
      const latest = this.latest.get(purpose);
      if (latest && kidsOf(latest) === kidsOf(loaded)) return latest;
      this.latest.set(purpose, loaded);
      return loaded;
    });
    this.known.set(purpose, { turn, keys });
    keys.catch(() => this.known.delete(purpose));
    return keys;
  }

  /** It reads them anew, as an instance that has other `secrets` may have added some. */
  async published(purpose: Purpose): Promise<{ keys: object[] }> {
    await this.current(purpose);
    return { keys: (await this.read(purpose)).map(({ key }) => publicPartOf(key)) };
  }

  private async load(purpose: Purpose): Promise<KeySet> {
    const now = this.clock.now();
    const period = Math.floor(now / PERIOD);
    const idOf = (time: number, secret = this.secrets.writingKey().prefix): string => `${purpose}.${time}.${secret}`;
    const before = await this.read(purpose);
    const missing = [period, period + 1].filter((time) => !before.some(({ id }) => id === idOf(time)));
    for (const time of missing) await this.make(purpose, idOf(time), time);
    const all = missing.length > 0 ? await this.read(purpose) : before;
    const own = all.find(({ id }) => id === idOf(period));
    if (!own) throw new Error(`The row "${idOf(period)}" of ${SIGNING_KEYS.name} is damaged. Delete it.`);
    const former = all.findLast(({ id, createdAt }) => id.startsWith(idOf(period, '')) && createdAt < own.createdAt);
    const signing = former && now < own.createdAt + HANDOVER ? former : own;
    return [signing.key, ...all.filter((stored) => stored !== signing).map(({ key }) => key)];
  }

  private async make(purpose: Purpose, id: string, period: number): Promise<void> {
    const { alg, generate } = KINDS[purpose];
    const { privateKey, publicKey } = await generate();
    const kid = sha256(publicKey.export({ format: 'pem', type: 'spki' }).toString()).slice(0, 16);
    const key: SigningKey = { ...privateKey.export({ format: 'jwk' }), kid, alg, use: 'sig' };
    const sealed = hidden(this.secrets.seal(id, JSON.stringify(key)));
    const times = { created_at: Math.floor(this.clock.now()), expires_at: (period + 2) * PERIOD };
    await this.db.insert(SIGNING_KEYS, { id, purpose, private_key: sealed, ...times });
  }

  /** The oldest come first. One whose secret has been dropped is left out, which is the way to withdraw a key. */
  private async read(purpose: Purpose): Promise<StoredKey[]> {
    const rows = await this.db.select<{ id: string; private_key: string; created_at: BigIntColumn }>(
      SIGNING_KEYS,
      'id, private_key, created_at',
      'WHERE purpose = ? AND expires_at > ? ORDER BY created_at, id',
      [purpose, Math.floor(this.clock.now())],
    );
    return rows.flatMap(({ id, private_key: sealed, created_at: createdAt }) => {
      const json = this.secrets.open(id, sealed);
      return json === undefined ? [] : { id, key: JSON.parse(json) as SigningKey, createdAt: Number(createdAt) };
    });
  }
}
