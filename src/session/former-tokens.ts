import { sha256 } from './ids.js';
import type { SessionMeta } from './records/stored-session.js';

// When Latchkey replaces an id of its own accord, pages that are open keep their CSRF token. The note has the hash of the
// new id, so that it ends with that id, and then the hashes of those tokens.

const MAX_TOKENS = 10;

function hashesIn(session: SessionMeta | undefined, id: string): string[] {
  const [ofId, ...hashes] = session?.notes?.formerToken?.split(' ') ?? [];
  return ofId === sha256(`former ${id}`) ? hashes : [];
}

export const isFormerToken = (session: SessionMeta | undefined, id: string, token: string): boolean =>
  hashesIn(session, id).includes(sha256(token));

/** The note for a session that moves from one id, whose token this is, to another. */
export const formerTokensNote = (session: SessionMeta | undefined, from: string, token: string, to: string): string =>
  [sha256(`former ${to}`), sha256(token), ...hashesIn(session, from)].slice(0, 1 + MAX_TOKENS).join(' ');
