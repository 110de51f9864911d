import { hasCode, sessionEnded } from '../errors.js';
import { own, pick, type Data } from './data/values.js';
import type { Engine } from './engine.js';
import type { KeptSource } from './kept-source.js';
import { loginThatEnded } from './records/session-records.js';
import type { Forwarding, SessionContents, StoredSession } from './records/stored-session.js';
import { liveSessionsOf } from './revocation.js';
import { about } from './session-events.js';

// After a double click on login, either answer may be the one whose cookie stays, so both sessions get the data.

/** The live session that a replaced id leads to, if it is this user's and the grace time has not passed. */
async function successorOf(
  engine: Engine,
  via: Forwarding | undefined,
  userId: string | undefined,
): Promise<StoredSession | undefined> {
  if (!via || via.graceUntil <= engine.clock.now() || (via.userId ?? userId) !== userId) return undefined;
  const found = await engine.records.find(via.to);
  if (!found.live) return successorOf(engine, found.via, userId);
  return found.live.meta.userId === userId ? found.live : undefined;
}

/** Stores a session under `key` that is made from the first login's. Gives nothing if there was no such login. */
export async function repeatLogin(
  engine: Engine,
  via: Forwarding | undefined,
  login: { userId: string | undefined; key: string; limit: number },
  contentsFrom: (first: SessionContents) => SessionContents,
): Promise<StoredSession | undefined> {
  const { userId, key, limit } = login;
  const first = await successorOf(engine, via, userId);
  if (!first) return undefined;
  if (await hasRoomForSession(engine, userId, limit)) {
    const created = await engine.records.create(key, contentsFrom(first));
    if (!created) throw sessionEnded();
    return created;
  }
  // The limit would end a session. Replacing the first login's leaves a forwarding, which a further click can follow.
  await engine.announceEnd([first.meta], 'limit');
  try {
    const moved = await engine.records.move(first, key, 'cut', contentsFrom);
    engine.events.emit('destroyed', { ...about(first.meta), reason: 'limit' });
    return moved;
  } catch (error) {
    if (!hasCode(error, 'SESSION_ENDED')) throw error;
    return repeatLogin(engine, loginThatEnded(error), login, contentsFrom);
  }
}

async function hasRoomForSession(engine: Engine, userId: string | undefined, limit: number): Promise<boolean> {
  return limit === Infinity || userId === undefined || (await liveSessionsOf(engine, userId)).length < limit;
}

interface Versions {
  /** The data that the repeating request loaded. None if it came too late to load the session. */
  readonly loaded: string | undefined;
  /** That data with the request's changes. */
  readonly own: string;
  /** The data of the first login's session. */
  readonly first: string;
}

/** Both requests ran the same handler, so a key that the first has changed is not changed a second time. */
export function mergeWithFirstLogin({ codec }: Engine, versions: Versions, kept: KeptSource | undefined): string {
  const [mine, first] = [codec.decode(versions.own), codec.decode(versions.first)];
  const loaded = versions.loaded === undefined ? {} : codec.decode(versions.loaded);
  const textOf = (data: Data, key: string): string =>
    Object.hasOwn(data, key) ? codec.encode({ it: own(data, key) }) : '';
  const isSettled = (key: string): boolean => textOf(first, key) !== textOf(loaded, key);
  const merged = { ...pick(mine, (key) => !isSettled(key)), ...pick(first, isSettled) };
  // The first login moves the kept keys to the user, and they must not be merged twice.
  return codec.encode(pick(merged, (key) => !kept?.owns(key)));
}
