import { createHash, createHmac, pbkdf2, scrypt, timingSafeEqual } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';

/** A stored hash in a format that can be checked here. */
export interface ParsedHash {
  /** The algorithm and its cost. Checks of one kind take the same time. */
  readonly kind: string;
  /** One login must not take minutes or all of the memory. */
  readonly isAffordable: boolean;
  /** It may be of the password `withSlashes()`. */
  readonly mayHaveSlashes?: boolean;
  matches(password: string): Promise<boolean>;
}

type Format = (hash: string) => ParsedHash | undefined;

const MAX_PBKDF2_ROUNDS = 10_000_000;
/** In bytes, for all passes together. */
const MAX_SCRYPT_MEMORY = 2 ** 30;
/** A shorter key was cut off, and many passwords would match it. */
const MIN_KEY_BYTES = 16;
const KEY_BYTES: Record<string, number> = { sha1: 20, sha256: 32, sha512: 64 };

/** The salt and the key each end in a digit with unused bits. With those set, a check says "no" in no time. */
const BCRYPT = /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{21}[.Oeu][./A-Za-z\d]{30}[.CGKOSWaeimquy26]$/;

function bcryptHash(hash: string, prepare = (password: string) => password): ParsedHash | undefined {
  const cost = Number(BCRYPT.exec(hash)?.[1]);
  if (!(cost >= 4)) return undefined;
  return {
    kind: `bcrypt ${cost}`,
    isAffordable: cost <= 17,
    matches: (password) => bcrypt.verify(prepare(password), hash),
  };
}

function argon2Hash(hash: string): ParsedHash | undefined {
  const kind = /^\$argon2(?:id|i|d)\$(?:v=\d+\$)?m=\d+,(?:t=\d+,p=\d+|p=\d+,t=\d+)(?=\$[\w+/]+\$[\w+/]+$)/.exec(
    hash,
  )?.[0];
  if (!kind) return undefined;
  try {
    const { memoryCost, timeCost } = argon2.parseOptions(hash);
    const isAffordable = memoryCost <= 2 ** 21 && timeCost <= 100;
    return { kind, isAffordable, matches: (password) => argon2.verify(hash, password) };
  } catch {
    return undefined;
  }
}

function pbkdf2Hash(digest: string, rounds: number, salt: string | Buffer, key: Buffer): ParsedHash | undefined {
  if (rounds < 1 || key.length < MIN_KEY_BYTES) return undefined;
  const blocks = Math.ceil(key.length / (KEY_BYTES[digest] ?? 1));
  return {
    kind: `pbkdf2 ${digest} ${rounds * blocks}`,
    isAffordable: rounds * blocks <= MAX_PBKDF2_ROUNDS,
    matches: async (password) =>
      timingSafeEqual(await promisify(pbkdf2)(password, salt, rounds, key.length, digest), key),
  };
}

function scryptHash([N = 0, r = 0, p = 0]: number[], salt: string, key: Buffer, form?: 'NFKC'): ParsedHash | undefined {
  const isValid = N > 1 && Number.isInteger(Math.log2(N)) && r > 0 && p > 0 && N < 2 ** (16 * r);
  if (!isValid) return undefined;
  const options = { N, r, p, maxmem: 128 * r * (N + p + 2) };
  return {
    kind: `scrypt ${N} ${r} ${p}`,
    isAffordable: 128 * N * r * p <= MAX_SCRYPT_MEMORY,
    matches: (password) =>
      new Promise((resolve, reject) => {
        scrypt(form ? password.normalize(form) : password, salt, key.length, options, (error, derived) =>
          error ? reject(error) : resolve(timingSafeEqual(derived, key)),
        );
      }),
  };
}

/** For a format that is another one behind a label. */
const prefixed =
  (prefix: string, inner: Format): Format =>
  (hash) =>
    hash.startsWith(prefix) ? inner(hash.slice(prefix.length)) : undefined;

const djangoPbkdf2: Format = (hash) => {
  const [, digest, rounds, salt = '', text = ''] =
    /^pbkdf2_(sha1|sha256)\$(\d+)\$([^$]+)\$([\w+/]+=)$/.exec(hash) ?? [];
  const key = Buffer.from(text, 'base64');
  return digest && key.length === KEY_BYTES[digest] ? pbkdf2Hash(digest, Number(rounds), salt, key) : undefined;
};

const djangoScrypt: Format = (hash) => {
  const [, N, salt = '', r, p, key] = /^scrypt\$(\d+)\$([^$]+)\$(\d+)\$(\d+)\$([\w+/]{86}==)$/.exec(hash) ?? [];
  return key ? scryptHash([N, r, p].map(Number), salt, Buffer.from(key, 'base64')) : undefined;
};

const djangoBcryptSha256: Format = (hash) =>
  bcryptHash(hash, (password) => createHash('sha256').update(password).digest('hex'));

const werkzeugPbkdf2: Format = (hash) => {
  const [, digest, rounds, salt = '', text = ''] = /^pbkdf2:(sha\d+):(\d+)\$([^$]+)\$([\da-f]+)$/.exec(hash) ?? [];
  const key = Buffer.from(text, 'hex');
  return digest && key.length === KEY_BYTES[digest] ? pbkdf2Hash(digest, Number(rounds), salt, key) : undefined;
};

const werkzeugScrypt: Format = (hash) => {
  const [, N, r, p, salt = '', key] = /^scrypt:(\d+):(\d+):(\d+)\$([^$]+)\$([\da-f]{128})$/.exec(hash) ?? [];
  return key ? scryptHash([N, r, p].map(Number), salt, Buffer.from(key, 'hex')) : undefined;
};

const betterAuth: Format = (hash) => {
  const [, salt = '', key] = /^([\da-f]{32}):([\da-f]{128})$/.exec(hash) ?? [];
  return key ? scryptHash([16_384, 16, 1], salt, Buffer.from(key, 'hex'), 'NFKC') : undefined;
};

/** Base64 of the byte 1, three numbers (digest, rounds and length of the salt), the salt and the key. */
const aspNetIdentity: Format = (hash) => {
  if (!/^AQAAAA[A-Za-z\d+/]{50,}={0,2}$/.test(hash) || hash.length % 4 !== 0) return undefined;
  const bytes = Buffer.from(hash, 'base64');
  const digest = ['sha1', 'sha256', 'sha512'][bytes.readUInt32BE(1)];
  const keyStart = 13 + bytes.readUInt32BE(9);
  return digest
    ? pbkdf2Hash(digest, bytes.readUInt32BE(5), bytes.subarray(13, keyStart), bytes.subarray(keyStart))
    : undefined;
};

/** WordPress trims a password, as PHP does, before it hashes it. */
function phpTrim(password: string): string {
  const kept = Array.from(password, (character) => !' \t\n\r\0\v'.includes(character));
  return Array.from(password)
    .slice(kept.indexOf(true), kept.lastIndexOf(true) + 1)
    .join('');
}

/** WordPress's forms hash a password as PHP's `addslashes()` leaves it. Its command line and some plugins do not. */
export const withSlashes = (password: string): string => password.replace(/['"\\]/g, '\\$&');

const wordPressBcrypt: Format = (hash) => {
  const prepare = (password: string) => createHmac('sha384', 'wp-sha384').update(phpTrim(password)).digest('base64');
  const parsed = bcryptHash(hash, prepare);
  return parsed && { ...parsed, mayHaveSlashes: true };
};

const PHPASS_DIGITS = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const PHPASS_ROUNDS_PER_TURN = 256;

/** Node has nothing that repeats MD5 on the thread pool, so the loop lets other requests run every millisecond or so. */
const phpass: Format = (hash) => {
  const [, cost = '', salt = '', key] = /^\$[PH]\$([5-9A-S])([./A-Za-z\d]{8})([./A-Za-z\d]{22})$/.exec(hash) ?? [];
  if (!key) return undefined;
  const rounds = 2 ** PHPASS_DIGITS.indexOf(cost);
  return {
    kind: `phpass ${rounds}`,
    isAffordable: rounds <= 2 ** 18,
    mayHaveSlashes: true,
    async matches(password) {
      const bytes = Buffer.from(phpTrim(password));
      let digest = createHash('md5').update(salt).update(bytes).digest();
      for (let round = 1; round <= rounds; round++) {
        digest = createHash('md5').update(digest).update(bytes).digest();
        if (round % PHPASS_ROUNDS_PER_TURN === 0) await nextTurn();
      }
      // The digest is written as one little-endian number, six bits at a time.
      const number = BigInt(`0x${digest.reverse().toString('hex')}`);
      const digits = Array.from(key, (_, at) => PHPASS_DIGITS[Number((number >> BigInt(6 * at)) & 63n)]);
      return timingSafeEqual(Buffer.from(digits.join('')), Buffer.from(key));
    },
  };
};

const FORMATS: readonly Format[] = [
  argon2Hash,
  bcryptHash,
  djangoPbkdf2,
  djangoScrypt,
  werkzeugPbkdf2,
  werkzeugScrypt,
  phpass,
  aspNetIdentity,
  betterAuth,
  prefixed('argon2', argon2Hash),
  prefixed('bcrypt$', bcryptHash),
  prefixed('bcrypt_sha256$', djangoBcryptSha256),
  prefixed('{bcrypt}', bcryptHash),
  prefixed('{argon2}', argon2Hash),
  prefixed('{argon2@SpringSecurity_v5_8}', argon2Hash),
  prefixed('$wp', wordPressBcrypt),
];

export function parseHash(hash: string): ParsedHash | undefined {
  for (const format of FORMATS) {
    const parsed = format(hash);
    if (parsed) return parsed;
  }
  return undefined;
}
