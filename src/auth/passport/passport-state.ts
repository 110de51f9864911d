import type { RequestContext } from '../../http/context/request-context.js';
import { isRecord } from '../../options/checks.js';
import { own, type Data } from '../../session/data/values.js';
import { sha256 } from '../../session/ids.js';
import type { SessionState } from '../../session/session-state.js';
import { hasPassportLogin } from '../proof.js';

/** Passport keeps its login among the data, as `{ passport: { user } }`. */
export const PASSPORT_KEY = 'passport';

/** What passport's serializer gave, if anyone is signed in through passport. */
export function serializedUserIn(data: Data): unknown {
  const entry = own(data, PASSPORT_KEY);
  const user = isRecord(entry) ? entry.user : undefined;
  return user || user === 0 ? user : undefined;
}

export const isByPassport = ({ stored }: SessionState): boolean => hasPassportLogin(stored?.meta);

/** Passport signs a user out by deleting its entry, which leaves the session's own login to be ended. */
export const isDroppedByPassport = (state: SessionState): boolean =>
  isByPassport(state) && serializedUserIn(state.copy.draft.values) === undefined;

function asId(value: unknown): string | undefined {
  if (typeof value === 'string') return value || undefined;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  // MongoDB's ObjectId
  return (value as { toHexString?: () => string } | null | undefined)?.toHexString?.();
}

const idAmong = (user: unknown, fields: readonly string[]): string | undefined =>
  isRecord(user) ? fields.map((field) => asId(user[field])).find((id) => id !== undefined) : undefined;

const ID_FIELDS = ['id', '_id', 'userId', 'sub'];
const NAME_FIELDS = ['username', 'email'];

export const ownIdOf = (user: unknown): string | undefined => idAmong(user, ID_FIELDS);

/** The session's `userId` for a passport user. The user's own id comes first, as that is what the app revokes by. */
export function userIdOf({ runtime }: RequestContext, user: unknown, serialized: unknown): string {
  const id =
    ownIdOf(user) ?? asId(serialized) ?? ownIdOf(serialized) ?? asId(user) ?? idAmong(serialized ?? user, NAME_FIELDS);
  if (id !== undefined) return id;
  runtime.warnOnce('A passport user has no "id", so SessionRegistry cannot find their sessions by it. Give users one.');
  return sha256(runtime.engine.codec.encode({ user: serialized ?? user }));
}
