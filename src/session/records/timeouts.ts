import { NEVER } from '../clock.js';
import type { SessionMeta } from './stored-session.js';

export interface Timeouts {
  readonly idleTimeout: number;
  readonly absoluteTimeout: number;
  readonly touchInterval: number;
}

export const expiryOf = (meta: SessionMeta, timeouts: Timeouts): number =>
  Math.min(
    meta.touchedAt + (meta.idleTimeout ?? timeouts.idleTimeout),
    meta.createdAt + (meta.absoluteTimeout ?? timeouts.absoluteTimeout),
    NEVER,
  );

export const isTouchDue = (meta: SessionMeta, timeouts: Timeouts, now: number): boolean =>
  now - meta.touchedAt >= Math.min(timeouts.touchInterval, (meta.idleTimeout ?? Infinity) / 10);
