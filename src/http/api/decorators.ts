import { createParamDecorator, type PipeTransform, type Type } from '@nestjs/common';
import * as is from '../../options/checks.js';
import type { Duration } from '../../options/duration.js';
import { DEFAULT_LOCK } from '../../session/locks.js';
import { contextOf, noRequest } from '../context/find-context.js';
import { HttpSession, sessionOf } from './http-session.js';
import { addRules, withRules } from '../context/route-rules.js';
import type { SessionKey } from './session-data.js';

export type Pipe = PipeTransform | Type<PipeTransform>;

/** Has the session loaded for the handler even with `autoStart: false`. */
export const loadsSession: ParameterDecorator = (target, method) => {
  if (method !== undefined)
    addRules((target as Record<string | symbol, object>)[method] as object, { usesSession: true });
};

/** A `ValidationPipe` would take the session for input of that class, and hand over a copy without its methods. */
const hideSessionType: ParameterDecorator = (target, method, index) => {
  const types = method && (Reflect.getOwnMetadata('design:paramtypes', target, method) as unknown[] | undefined);
  if (types && types[index] === HttpSession) types[index] = Object;
};

/**
 * The request's `HttpSession`, or with a key one value.
 *
 * @example
 * cart(@Session('cart') cart: string[] = []) {}
 */
export const Session: (key?: SessionKey, ...pipes: Pipe[]) => ParameterDecorator = createParamDecorator(
  (key: string | undefined, execution): unknown => {
    const context = contextOf(execution);
    if (!context) throw noRequest();
    const session = sessionOf(context.main);
    return key === undefined ? session : session.get(key);
  },
  [loadsSession, hideSessionType],
);

/** For polling: the route reads the session without keeping it alive or ageing its flash data. A write throws. */
export const ReadOnlySession = (): ClassDecorator & MethodDecorator => withRules({ usesSession: true, readOnly: true });

const checkLock = is.shape({
  wait: is.optional(is.timer(is.duration)),
  ttl: is.optional(is.timer(is.positiveDuration)),
});

/**
 * Requests of one session to such routes run one at a time, across instances. One waits for `wait` (default `'10s'`).
 * The lock of a holder that has crashed runs out after `ttl` (default `'30s'`).
 */
export function LockSession(options: { wait?: Duration; ttl?: Duration } = {}): ClassDecorator & MethodDecorator {
  const { wait = DEFAULT_LOCK.wait, ttl = DEFAULT_LOCK.ttl } = checkLock(options, 'LockSession');
  return withRules({ usesSession: true, lock: { wait, ttl } });
}

/** Lets requests from other origins use the session, for webhooks and cross-site callbacks. */
export const SkipCsrf = (): ClassDecorator & MethodDecorator => withRules({ skipCsrf: true });
