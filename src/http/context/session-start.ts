import { invalidArgument } from '../../errors.js';
import * as is from '../../options/checks.js';
import type { Duration } from '../../options/duration.js';
import { NEVER } from '../../session/clock.js';
import { isSessionId } from '../../session/ids.js';
import { refresh } from '../../session/lifecycle.js';
import { acquireLock, releaseLock } from '../../session/locks.js';
import {
  assertCookieRules,
  checkCookieName,
  checkCookieParams,
  isHostWide,
  resolveSameSite,
} from '../transport/cookie-params.js';
import type { CookieParams, CookieSettings } from '../transport/cookie-params.js';
import { isHttps } from './request-facts.js';
import type { MaybeWork } from './runtime.js';
import type { RequestSlot } from './request-context.js';

export interface StartOptions {
  /** 32 to 128 of `a-z A-Z 0-9 _ -`, chosen by your code and never by the client. Whoever knows it has the session. */
  id?: string;
  name?: string;
  readOnly?: boolean;
  cookie?: CookieParams;
  idleTimeout?: Duration;
}

const checkOptions = is.shape({
  id: (value, name) => {
    if (value === undefined || isSessionId(value)) return value;
    throw is.invalidOption(name, 'must be 32 to 128 letters, digits, "_" or "-".');
  },
  name: is.optional(checkCookieName),
  readOnly: is.optional(is.boolean),
  cookie: is.optional(checkCookieParams),
  idleTimeout: is.optional(is.positiveDuration),
});

/** Gives `true` if it loaded a session that was not open before. */
export async function startSession(slot: RequestSlot, options: StartOptions): Promise<boolean> {
  const { id, name, readOnly, cookie, idleTimeout } = checkOptions(options, 'start');
  const { state } = slot;
  const wasOpen = slot.status === 'started';
  if (wasOpen) await slot.ensureLoaded();
  const renames = name !== undefined && name !== slot.channel.names.field;
  const switches = renames || (id !== undefined && (slot.status === 'idle' || id !== state.id));
  const reopens = slot.status === 'closed';

  if (switches) await switchSession(slot, id, renames ? name : undefined);
  else if (reopens) await state.inOrder(() => refresh(state));
  else await slot.ensureLoaded();
  slot.markStarted();
  slot.assertLoaded();

  if (readOnly && !slot.readOnly) await makeReadOnly(slot);
  if (readOnly !== undefined) slot.setReadOnly(readOnly);
  if (slot.readOnly) return switches || !wasOpen;
  const lock = (switches || reopens) && slot === slot.context.main ? slot.context.route?.lock : undefined;
  if (lock) await slot.act(() => acquireLock(state, lock));
  if (cookie) changeCookie(slot, cookie);
  if (idleTimeout) state.copy.edit((meta) => ({ ...meta, idleTimeout: Math.min(idleTimeout, NEVER) }));
  return switches || !wasOpen;
}

/** Saves first, as middleware may have written before the route made the session read-only. */
export function makeReadOnly(slot: RequestSlot): MaybeWork {
  const saving = slot.state.hasChanges() ? slot.act((state) => state.commit()) : undefined;
  slot.setReadOnly(true);
  return saving;
}

async function switchSession(slot: RequestSlot, id: string | undefined, name: string | undefined): Promise<void> {
  const { state, context } = slot;
  if (name !== undefined) {
    if (context.slots.some(({ channel }) => channel.names.field === name)) {
      throw invalidArgument(`The session "${name}" is already open in this request.`);
    }
    assertCookieRules(name, context.runtime.settings.cookie);
  }
  if (state.isInAtomic || state.hasChanges()) {
    throw invalidArgument('start() cannot switch sessions inside atomic(), or with unsaved changes. Call it first.');
  }
  if (state.lock) await state.inOrder(() => releaseLock(state));
  state.reset();
  if (name !== undefined) slot.switchToName(name);
  const received = slot.channel.receive();
  await slot.load(id ?? received, id !== undefined);
  if (id === undefined || id === received || !state.stored) return;
  if (slot.channel.answersByCookie) context.assertOwnOrigin();
  state.issueId();
}

/** Stored with the session, so that later requests extend and expire the same cookie. */
export function changeCookie(slot: RequestSlot, given: Partial<CookieSettings>): void {
  const { state, channel, context } = slot;
  const { name, cookie: usual } = context.runtime.settings;
  const [before, after] = [slot.cookie, resolveSameSite({ ...slot.cookie, ...given }, isHttps(context.req))];
  // Earlier releases read the same record, and do not know 'auto'.
  const params = given.sameSite ? { ...given, sameSite: after.sameSite } : given;
  assertCookieRules(channel.names.cookie, after);
  // Development is mostly over plain HTTP, where the mistake would not show.
  if (!slot.scope && name === undefined && usual.secure === 'auto' && isHostWide(usual) && !isHostWide(after)) {
    context.runtime.warnOnce(
      `Over HTTPS the cookie is named __Host-sid, so changing its path or domain will fail. Set the option "name".`,
    );
  }
  state.copy.edit((meta) => ({ ...meta, cookie: { ...meta.cookie, ...params } }));
  if (JSON.stringify(after) !== JSON.stringify(before)) slot.markCookieChanged();
}
