import { hash, randomBytes } from 'node:crypto';

/** Each character carries 6 bits from the CSPRNG. */
export const randomToken = (length: number): string =>
  randomBytes(Math.ceil(length * 0.75))
    .toString('base64url')
    .slice(0, length);

export const sha256 = (text: string): string => hash('sha256', text);

export const isSessionId = (value: unknown): value is string =>
  typeof value === 'string' && /^[\w-]{32,128}$/.test(value);

/** The scope is a named session's name, so its id opens no session of another name. */
export const keyOf = (id: string, scope = ''): string => sha256(scope ? `${scope}=${id}` : id);

/** Plain ids stay readable in the table. Others are hashed, as databases disagree on which texts are equal. */
export const ownerOf = (userId: string): string =>
  /^[\w.@:-]{1,64}$/.test(userId) ? userId : `#${sha256(JSON.stringify(userId)).slice(0, 63)}`;
