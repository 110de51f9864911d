import { Logger } from '@nestjs/common';
import { LatchkeyError } from '../../errors.js';
import { readTaggedJson } from '../data/tagged-json.js';
import type { Data } from '../data/values.js';
import type { Versioned } from './committer.js';

const MAX_REMEMBERED = 1_000;

/** A record that no release and no encryption key can read, so waiting does not help. */
export class Damaged extends LatchkeyError {
  constructor(cause?: unknown) {
    super('UNREADABLE_SESSION', 'The stored session is damaged.', 500, { cause });
  }
}

/**
 * Gives the values, which it had to read anyway. A custom serializer's text is only checked to be whole, as another
 * serializer may be able to read it.
 */
export function assertWholeData(text: string): Data | undefined {
  try {
    if (!text.startsWith('"')) return readTaggedJson(text);
    JSON.parse(text);
    return undefined;
  } catch (cause) {
    throw new Damaged(cause);
  }
}

export const isCommitList = (commits: unknown): commits is Versioned['commits'] =>
  Array.isArray(commits) && commits.every(Array.isArray);

/** Logs each damaged record once, however many requests meet it. */
export class DamageLog {
  private readonly logged = new Set<string>();

  note(name: string, version: number, message: string): void {
    const entry = `${name} ${version}`;
    if (this.logged.has(entry)) return;
    if (this.logged.size >= MAX_REMEMBERED) this.logged.clear();
    this.logged.add(entry);
    new Logger('Latchkey').warn(message);
  }
}
