import { PASSPORT_KEY } from '../../auth/passport/passport-state.js';
import type { RequestSlot } from '../../http/context/request-context.js';
import type { Draft } from '../../session/data/draft.js';
import { allowJsonConversion } from '../../session/data/json-conversion.js';
import { isPlainObject, own } from '../../session/data/values.js';
import { readQuietlyIfLate } from '../late-reads.js';
import type { Properties } from './property-proxy.js';

/** connect-flash puts an empty object here each time that it looks for messages. */
const FLASH_KEY = 'flash';

const isEmptyObject = (value: unknown): value is object => isPlainObject(value) && Object.keys(value).length === 0;

/** The session's data, as the plain properties of `req.session`. */
export class LiveProperties implements Properties {
  /** Functions and symbols, which JSON drops. They last for this request. */
  private readonly unsaved = new Map<string, unknown>();

  constructor(private readonly slot: RequestSlot) {}

  keys(): string[] {
    return [...new Set([...Object.keys(this.draft?.values ?? {}), ...this.unsaved.keys()])];
  }

  has(key: string): boolean {
    // passport.session() asks on every route, also on those for which no session is loaded.
    if (key === PASSPORT_KEY && this.slot.status === 'idle') return false;
    return this.unsaved.has(key) || Object.hasOwn(this.draft?.values ?? {}, key);
  }

  get(key: string): unknown {
    return this.unsaved.get(key) ?? allowJsonConversion(this.draft?.get(key));
  }

  set(key: string, value: unknown): void {
    this.unsaved.delete(key);
    if (value === undefined || typeof value === 'function' || typeof value === 'symbol') {
      this.delete(key);
      if (value !== undefined) this.unsaved.set(key, value);
      return;
    }
    allowJsonConversion(value);
    const { draft } = this.slot.read().copy;
    const current = own(draft.values, key);
    // `session.cart = session.cart || {}` must not turn a change in place, which merges, into a replacement.
    if (Object.is(current, value)) return;
    if (key === FLASH_KEY && isEmptyObject(value) && isEmptyObject(current ?? {})) draft.seed(key, value);
    else this.slot.write().copy.draft.set(key, value);
  }

  delete(key: string): void {
    this.unsaved.delete(key);
    if (this.has(key)) this.slot.write().copy.draft.delete(key);
  }

  private get draft(): Draft | undefined {
    return readQuietlyIfLate(this.slot)?.copy.draft;
  }
}
