import { deserialize, type Authenticator } from '../../auth/passport/authenticator.js';
import { hasDeserializer } from '../../auth/passport/passport-internals.js';
import { PASSPORT_KEY, serializedUserIn, userIdOf } from '../../auth/passport/passport-state.js';
import { proofNotes } from '../../auth/proof.js';
import { invalidArgument } from '../../errors.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { remove, type Data } from '../../session/data/values.js';
import { toUserId } from '../../session/lifecycle.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import type { LegacyReader } from './legacy-source.js';

type Login = Pick<SessionMeta, 'userId' | 'roles' | 'notes'>;

/** Who is signed in to an old session. Passport's entry is taken out of `data` if its user is gone. */
export async function loginIn(
  context: RequestContext,
  reader: LegacyReader,
  data: Data,
  passport: Authenticator | undefined,
): Promise<Login> {
  const given = await reader.userId?.(data);
  const serialized = reader.kind === 'express-session' ? serializedUserIn(data) : undefined;
  let userId = given ? toUserId(given) : undefined;
  if (userId === undefined && serialized !== undefined) {
    // A login goes by the user's own id, which need not be what the serializer kept.
    const user = passport && hasDeserializer(passport) ? await deserialize(passport, serialized, context) : serialized;
    if (user || user === 0) userId = userIdOf(context, user, serialized);
    else remove(data, PASSPORT_KEY);
  }
  if (userId === undefined) return {};
  const roles = (await reader.roles?.(data)) ?? undefined;
  if (roles !== undefined && !(Array.isArray(roles) && roles.every((role) => typeof role === 'string'))) {
    throw invalidArgument('"roles" in the option "legacy" must give an array of strings.');
  }
  return { userId, roles, notes: serialized === undefined ? undefined : proofNotes({ isByPassport: true }) };
}
