import { channel } from 'node:diagnostics_channel';
import { messageOf, storeUnavailable, type LatchkeyError } from '../errors.js';
import { Listeners } from '../listeners.js';

export type EndReason = 'logout' | 'destroy' | 'revoked' | 'limit' | 'login';

interface About {
  handle: string;
  userId: string | undefined;
}

/** What each listener gets. The ids are credentials: log the handle instead. */
export interface SessionEventMap {
  created: About & { id: string };
  login: About & { id: string };
  logout: About & { id: string };
  regenerated: About & { oldId: string; newId: string };
  /** A session that is revoked from elsewhere has no `id`, as only its hash is known. */
  destroyed: About & { id?: string; reason: EndReason };
  beforeTimeout: About & { oldId: string; data: Record<string, unknown> };
  afterTimeout: About & { oldId: string; newId: string };
  storeError: { error: LatchkeyError };
}

type EventType = keyof SessionEventMap;

const TYPES: readonly EventType[] = [
  'created',
  'login',
  'logout',
  'regenerated',
  'destroyed',
  'beforeTimeout',
  'afterTimeout',
  'storeError',
];
const PUBLISHED_FIELDS = new Set(['handle', 'userId', 'reason']);

function published(event: SessionEventMap[EventType]): object {
  // A driver's error can hold its statement's parameters, and so a session's data.
  if ('error' in event) return { error: storeUnavailable(new Error(messageOf(event.error.cause))) };
  return Object.fromEntries(Object.entries(event).filter(([field]) => PUBLISHED_FIELDS.has(field)));
}

/**
 * What happens to sessions on this instance. Also published on the diagnostics channels `latchkey:<type>`, without ids
 * and data.
 *
 * @example
 * events.on('login', ({ userId }) => audit.record(userId));
 */
export class SessionEvents {
  private readonly listeners = new Listeners('session', TYPES);

  /** The request does not wait for the listener, and its errors are only logged. Returns a way to stop listening. */
  on<Type extends keyof SessionEventMap>(type: Type, listener: (event: SessionEventMap[Type]) => unknown): () => void {
    return this.listeners.add(type, listener);
  }

  /** @internal */
  emit<Type extends EventType>(type: Type, event: SessionEventMap[Type]): void {
    const diagnostics = channel(`latchkey:${type}`);
    if (diagnostics.hasSubscribers) diagnostics.publish(published(event));
    this.listeners.call(type, event);
  }
}

export const about = ({ handle, userId }: { handle: string; userId?: string }): About => ({ handle, userId });
