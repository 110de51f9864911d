import { SessionRequest } from '../session-port.js';

/**
 * `applied` is the id of the sign-up that this browser has made, and `returnTo` where it wants to be after its login.
 * `emailLogin` is what it has asked a code for. `openedLink` only makes sure that it has a session.
 */
type Name = 'applied' | 'returnTo' | 'emailLogin' | 'openedLink';

/** Does nothing outside a request, or where the session cannot keep it. */
export async function writeGuestNote(name: Name, value: string): Promise<void> {
  const request = SessionRequest.current();
  if (!request || request.headSent) return;
  await request.load();
  if (request.canKeepNotes) request.addNotes({ [name]: value });
}

export async function readGuestNote(name: Name): Promise<string | undefined> {
  const request = SessionRequest.current();
  await request?.load();
  return request?.useMeta()?.notes?.[name];
}

/** Where a guest wants to be after logging in: as the request says, or else as an earlier step noted. */
export const destinationOf = (request: SessionRequest): string | undefined =>
  [request.session.returnTo(''), request.useMeta()?.notes?.returnTo].find(Boolean);
