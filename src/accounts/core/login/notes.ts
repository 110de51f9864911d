import type { Contributed } from '../contributions.js';
import { SessionRequest, type SessionMeta } from '../session-port.js';
import { returnAddress } from '../web/return-address.js';

/**
 * What features store with a session, beside its data. The app neither sees nor flushes them, and a login replaces them.
 * `returnTo` is where a guest wants to be after logging in. `openedLink` only makes sure that a browser has a session.
 */
export type NoteName = 'returnTo' | 'openedLink' | keyof Contributed<'notes'>;

export type FeatureNotes = Readonly<Partial<Record<NoteName, string>>>;

export const noteOf = (session: SessionMeta | undefined, name: NoteName): string | undefined => session?.notes?.[name];

/** Does nothing outside a request, or where the session cannot keep it. */
export async function writeGuestNote(name: NoteName, value: string): Promise<void> {
  const request = SessionRequest.current();
  if (!request || request.headSent) return;
  await request.load();
  if (request.canKeepNotes) request.addNotes({ [name]: value });
}

export async function readGuestNote(name: NoteName): Promise<string | undefined> {
  const request = SessionRequest.current();
  await request?.load();
  return noteOf(request?.useMeta(), name);
}

/** Where a guest wants to be after logging in: as the request says, or else as an earlier step noted. */
export const destinationOf = (request: SessionRequest): string | undefined =>
  [returnAddress(request.session), noteOf(request.useMeta(), 'returnTo')].find(Boolean);
