import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { invalidOption, listOf, type Check } from '../../../options/checks.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

// Format 1 is `1.<key id>.<base64 of IV, tag and ciphertext>`.
const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;
const HOW_TO_MAKE = `Make one with: node -p "require('crypto').randomBytes(32).toString('base64url')"`;

type Secret = string | Uint8Array;

const checkKey: Check<Secret> = (value, name) => {
  const isBytes = typeof value === 'string' || ArrayBuffer.isView(value);
  if (isBytes && Buffer.byteLength(value as Secret) >= 32) return value as Secret;
  if (value === undefined) throw invalidOption(name, `is undefined. Is its environment variable set? ${HOW_TO_MAKE}`);
  // The value stays out of the message.
  throw invalidOption(name, `must be a string or a Buffer of at least 32 bytes. ${HOW_TO_MAKE}`);
};

export const checkSecrets: Check<Secret[]> = (value, name) => {
  if (Array.isArray(value) && value.length > 0) return listOf(checkKey)(value, name);
  throw invalidOption(name, `must be a list of one or more keys. ${HOW_TO_MAKE}`);
};

/** The purpose keeps these keys apart from those that the sessions derive from the same secret. */
const derive = (secret: Secret, purpose: string, bytes: number): Buffer =>
  Buffer.from(hkdfSync('sha256', secret, '', `latchkey account ${purpose}`, bytes));

interface Key {
  /** What every text that it has sealed begins with. */
  readonly prefix: string;
  readonly key: Buffer;
}

/** Encrypts what must be read back. A sealed text opens only at its `place`, so it cannot be copied to another row. */
@Injectable()
export class Secrets {
  private derived?: Key[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
  ) {}

  /** Throws if there is none. */
  writingKey(): Key {
    const [first] = this.keys;
    if (first) return first;
    throw invalidOption('secrets', `is needed by "twoFactor", as in secrets: [process.env.SECRET]. ${HOW_TO_MAKE}`);
  }

  seal(place: string, text: string): string {
    const { prefix, key } = this.writingKey();
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, key, iv).setAAD(Buffer.from(place));
    const body = [cipher.update(text), cipher.final()];
    return prefix + Buffer.concat([iv, cipher.getAuthTag(), ...body]).toString('base64');
  }

  /** Gives nothing if its key is missing, or if it is damaged. */
  open(place: string, sealed: string): string | undefined {
    const found = this.keys.find(({ prefix }) => sealed.startsWith(prefix));
    if (!found) return undefined;
    const bytes = Buffer.from(sealed.slice(found.prefix.length), 'base64');
    try {
      const decipher = createDecipheriv(CIPHER, found.key, bytes.subarray(0, IV_BYTES), { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }

  private get keys(): Key[] {
    return (this.derived ??= (this.settings.secrets ?? this.sessions.settings.encryption?.keys ?? []).map((secret) => ({
      prefix: `1.${derive(secret, 'key id', 4).toString('hex')}.`,
      key: derive(secret, 'key', 32),
    })));
  }
}
