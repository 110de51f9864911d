import { inspect } from 'node:util';

const MASK = '[hidden]';

/** A value that the database gets, and that TypeORM's loggers and subscribers cannot print. */
export class HiddenValue {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  reveal(): string {
    return this.#text;
  }

  /** pg calls this. */
  toPostgres(): string {
    return this.#text;
  }

  /** SQLite's drivers take no object but a buffer, which the statement has to cast. */
  toBuffer(): Buffer {
    const mask = (): string => MASK;
    return Object.assign(Buffer.from(this.#text), { toJSON: mask, toString: mask, [inspect.custom]: mask });
  }

  toJSON(): string {
    return MASK;
  }
}

export const hidden = (text: string | null): HiddenValue | null => (text === null ? null : new HiddenValue(text));
