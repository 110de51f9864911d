import { invalidArgument } from '../../errors.js';
import { SessionDataMethods } from './session-data-methods.js';
import { SessionMethods } from './session-methods.js';
import type { RequestSlot } from '../context/request-context.js';

/**
 * The session of one request, as `@Session()` gives it.
 *
 * @example
 * add(@Session() session: HttpSession, @Body('sku') sku: string) {
 *   session.push('cart', sku);
 * }
 */
export class HttpSession extends SessionMethods {
  readonly #slot: RequestSlot;

  /** @internal */
  constructor(slot: RequestSlot) {
    super();
    this.#slot = slot;
  }

  /** @internal */
  protected get slot(): RequestSlot {
    return this.#slot;
  }
}

// An assignment that meets no known member ends up here. `session.cart = …` would otherwise be lost without a word.
Object.setPrototypeOf(
  SessionDataMethods.prototype,
  new Proxy(
    {},
    {
      set(target, key, value, receiver) {
        if (!(receiver instanceof HttpSession)) return Reflect.set(target, key, value, receiver);
        const name = JSON.stringify(String(key));
        throw invalidArgument(`An HttpSession has no property ${name}. Use session.set(${name}, …) or session.data.`);
      },
    },
  ),
);

export function sessionOf(slot: RequestSlot): HttpSession {
  return slot.facade((own) => new HttpSession(own));
}
