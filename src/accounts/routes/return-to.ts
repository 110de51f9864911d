import { notedReturnTo, noteReturnTo } from '../registration/applicant-note.js';
import type { Call } from './route.js';

/** Where a guest wants to be after logging in: as the request says, or else as an earlier step noted. */
export async function destinationOf({ session }: Call): Promise<string | undefined> {
  return session.returnTo('') || notedReturnTo();
}

/** The URL of the next page on the way to a login. A mailed link carries no `returnTo`, so the session notes it. */
export async function nextPage(call: Call, route: 'login' | 'resend'): Promise<string> {
  const returnTo = await destinationOf(call);
  if (returnTo && call.session.userId === undefined) await noteReturnTo(returnTo);
  return call.urls.path(route, { returnTo });
}
