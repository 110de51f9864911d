import { hkdfSync } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { invalidOption, listOf, type Check } from '../../../options/checks.js';
import { decrypt, encrypt } from '../../core/cipher.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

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

/** Encrypts what must be read back. Format 1 is `1.<key id>.<what encrypt() gives>`. */
@Injectable()
export class Secrets {
  private derived?: Key[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
  ) {}

  /** Throws if there is none. */
  writingKey(neededBy = 'twoFactor'): Key {
    const [first] = this.keys;
    if (first) return first;
    throw invalidOption('secrets', `is needed by "${neededBy}", as in secrets: [process.env.SECRET]. ${HOW_TO_MAKE}`);
  }

  seal(place: string, text: string): string {
    const { prefix, key } = this.writingKey();
    return prefix + encrypt(key, place, text);
  }

  /** Gives nothing if its key is missing, or if it is damaged. */
  open(place: string, sealed: string): string | undefined {
    const found = this.keys.find(({ prefix }) => sealed.startsWith(prefix));
    return found && decrypt(found.key, place, sealed.slice(found.prefix.length))?.toString();
  }

  private get keys(): Key[] {
    return (this.derived ??= (this.settings.secrets ?? this.sessions.settings.encryption?.keys ?? []).map((secret) => ({
      prefix: `1.${derive(secret, 'key id', 4).toString('hex')}.`,
      key: derive(secret, 'key', 32),
    })));
  }
}
