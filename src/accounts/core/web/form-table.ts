import { hkdfSync } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { decrypt, encrypt } from '../cipher.js';
import type { Table } from '../database/table.js';

/** The receipts and the results of forms. Each row is encrypted with values that only its browser has. */
export const FORMS: Table = { name: 'forms', expiry: 'expires_at' };

const FORMAT = '1.';
/** Half of what the column takes on MySQL. It also bounds what one post can have stored. */
const MAX_SEALED = 32_000;

type Secrets = readonly unknown[];

const derive = (secrets: Secrets, purpose: string): Buffer =>
  Buffer.from(hkdfSync('sha256', JSON.stringify(secrets), '', `latchkey form ${purpose}`, 32));

/** A name for `secrets` that can be stored, as it gives neither them nor their key away. */
export const nameOf = (secrets: Secrets): string => derive(secrets, 'name').toString('hex');

/** Gives nothing for a value that is too large to store. */
export function seal(secrets: Secrets, value: object): string | undefined {
  const sealed = FORMAT + encrypt(derive(secrets, 'key'), FORMS.name, serialize(value));
  return sealed.length <= MAX_SEALED ? sealed : undefined;
}

export function unseal(secrets: Secrets, sealed: string): unknown {
  const bytes = sealed.startsWith(FORMAT) && decrypt(derive(secrets, 'key'), FORMS.name, sealed.slice(FORMAT.length));
  return bytes ? deserialize(bytes) : undefined;
}
