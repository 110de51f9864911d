import { PASSPORT_KEY } from '../../auth/passport/passport-state.js';
import type { SessionSlot } from '../../http/session-slot.js';
import type { Draft } from '../../session/data/draft.js';
import { isPlainObject, own } from '../../session/data/values.js';
import { readQuietlyIfLate } from '../late-reads.js';
import type { Properties } from './face-properties.js';

/** connect-flash puts an empty object here each time that it looks for messages. */
const FLASH_KEY = 'flash';

const isEmptyObject = (value: unknown): value is object => isPlainObject(value) && Object.keys(value).length === 0;

/** The session's data, as the face's plain properties. */
export class LiveProperties implements Properties {
  constructor(private readonly slot: SessionSlot) {}

  keys(): string[] {
    return Object.keys(this.draft?.values ?? {});
  }

  has(key: string): boolean {
    // passport.session() asks on every route, also on those for which no session is loaded.
    if (key === PASSPORT_KEY && this.slot.status === 'idle') return false;
    return Object.hasOwn(this.draft?.values ?? {}, key);
  }

  get(key: string): unknown {
    return this.draft?.get(key);
  }

  set(key: string, value: unknown): void {
    if (value === undefined) {
      this.delete(key);
      return;
    }
    const { draft } = this.slot.read().copy;
    const current = own(draft.values, key);
    // `session.cart = session.cart || {}` must not turn a change in place, which merges, into a replacement.
    if (Object.is(current, value)) return;
    if (key === FLASH_KEY && isEmptyObject(value) && isEmptyObject(current ?? {})) draft.seed(key, value);
    else this.slot.write().copy.draft.set(key, value);
  }

  delete(key: string): void {
    if (this.has(key)) this.slot.write().copy.draft.delete(key);
  }

  private get draft(): Draft | undefined {
    return readQuietlyIfLate(this.slot)?.copy.draft;
  }
}
