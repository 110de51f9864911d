import type { Account } from '../account/account.js';
import { queryField, wantsPage } from '../session-port.js';
import { formPage, post, summaryOf, type Call, type Outcome, type Route } from '../web/route.js';
import { destinationOf, writeGuestNote } from './notes.js';
import { PendingLogins } from './pending-logins.js';
import { returnAddress } from '../web/return-address.js';

export const loginPage = formPage('login', 'anyone', 'The login form');
const logoutPage = formPage('logout', 'anyone', 'The logout button');

/** The answer of every route that logs in. */
export async function answerLogin({ request, urls }: Call, logIn: () => Promise<Account>): Promise<Outcome> {
  // The login drops the guest's notes, so this is read first.
  const to = destinationOf(request) ?? urls.path('');
  return { json: summaryOf(await logIn()), to };
}

/** The URL of the next page on the way to a login. A mailed link carries no `returnTo`, so the session notes it. */
export async function nextPage({ request, session, urls }: Call, route: string): Promise<string> {
  const returnTo = destinationOf(request);
  if (returnTo && session.userId === undefined) await writeGuestNote('returnTo', returnTo);
  return urls.path(route, { returnTo });
}

export const loginRoutes: Route[] = [
  {
    ...loginPage,
    // A member who has come to need a second factor is sent here as a guest, but has logged in already.
    async handle({ use, request, urls }) {
      const route = wantsPage(request.req) && (await use(PendingLogins).ofRequest(request))?.resumeAt;
      if (route) return { to: urls.path(route, { returnTo: destinationOf(request) }) };
      const tellsOfLimit = request.wasPushedOut && queryField(request.req, 'notice') === undefined;
      return { page: 'login', notice: tellsOfLimit ? 'pushedOut' : undefined };
    },
  },
  logoutPage,
  post('logout', {
    access: 'anyone',
    summary: 'Log out',
    form: logoutPage,
    allowsActor: true,
    // Whoever presses it may walk away without reading the answer.
    forAnyAccount: true,
    async handle({ session, urls }) {
      await session.logout();
      return { to: returnAddress(session, urls.path('login')), notice: 'loggedOut' };
    },
  }),
];
