import type { Engine } from '../../session/engine.js';
import { keyOf } from '../../session/ids.js';

// A cookie from before a change of `cookie.path` or `cookie.domain`, or from a sibling host, comes along with ours.

/** A request with more cookies of one name is a guest's, so that one header cannot cause many lookups. */
export const MAX_COOKIES_OF_A_NAME = 5;

/** The id to go by. None if two sessions are live, as one may have been planted and nothing tells which. */
export async function chooseSessionId(
  { records }: Engine,
  ids: readonly string[],
  scope = '',
): Promise<string | undefined> {
  if (ids.length > MAX_COOKIES_OF_A_NAME) return undefined;
  const all = await Promise.all(ids.map(async (id) => ({ id, ...(await records.find(keyOf(id, scope))) })));
  const alive = all.filter(({ live }) => live);
  if (new Set(alive.map(({ live }) => live?.meta.handle)).size > 1) return undefined;
  // A session's own id is preferred to one that forwards to it. With no live session, a replaced, expired or
  // pushed-out id is preferred, as the first keeps a new cookie back and the others say how their session ended.
  const chosen =
    alive.find(({ via }) => !via) ?? alive[0] ?? all.find((it) => it.via ?? it.expired ?? it.wasPushedOut) ?? all[0];
  return chosen?.id;
}
