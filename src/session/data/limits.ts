import { LatchkeyError } from '../../errors.js';

export const MAX_DEPTH = 64;

export const tooLarge = (maxBytes: number): LatchkeyError =>
  new LatchkeyError(
    'SESSION_TOO_LARGE',
    `The session would hold more than ${maxBytes} bytes. Store less, or raise the option "maxBytes".`,
    413,
  );

export const tooDeep = (key: unknown): LatchkeyError =>
  new LatchkeyError(
    'SESSION_TOO_LARGE',
    `The session key ${JSON.stringify(key)} is nested more than ${MAX_DEPTH} levels deep. Store a flatter value.`,
    413,
  );

export const unstorable = (path: readonly unknown[], what: string, cause?: unknown): LatchkeyError =>
  new LatchkeyError(
    'UNSTORABLE_VALUE',
    `The session key ${JSON.stringify(path.join('.'))} holds ${what}, which cannot be stored. Store plain data.`,
    500,
    { cause },
  );
