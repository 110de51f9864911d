import { toPublic } from '../account/account.js';
import { get, post, type Call, type Route } from '../web/route.js';
import * as schema from '../web/schema.js';
import { Confirmation, confirmInput } from './confirmation.js';
import { CurrentAccount } from './current-account.js';
import { destinationOf, writeGuestNote } from './notes.js';
import { returnAddress } from '../web/return-address.js';

/** A pending login may have to confirm before it sets up a factor, so the handlers refuse other guests themselves. */
const access = 'anyone';
const ownerOf = async ({ use }: Call) => (await use(CurrentAccount).requireOwner()).account;

const confirmPage = get('confirm', {
  access,
  summary: 'The ways in which this account can confirm a risky step',
  answer: schema.object({ methods: schema.list(schema.string) }),
  async handle(call) {
    const account = await ownerOf(call);
    const methods = (await call.use(Confirmation).methodsOf(account)).map(({ name }) => name);
    return { page: 'confirm', data: { methods, owner: toPublic(account) }, json: { methods } };
  },
});

export const confirmRoutes: Route[] = [
  confirmPage,
  post('confirm', {
    access,
    summary: 'Show again that the account is yours, before a risky step',
    input: confirmInput,
    form: confirmPage,
    async handle(call, input) {
      await call.use(Confirmation).confirm(await ownerOf(call), input);
      return { to: destinationOf(call.request) ?? call.urls.path(''), notice: 'confirmed' };
    },
  }),
  post('confirm/email', {
    access,
    summary: 'Mail a code to confirm with, for an account that has no other way',
    status: 202,
    form: confirmPage,
    async handle(call) {
      const { use, session, urls } = call;
      await use(Confirmation).mailCode(await ownerOf(call));
      const returnTo = returnAddress(session);
      // The link in the mail carries no `returnTo`.
      await writeGuestNote('returnTo', returnTo);
      return { to: urls.path('confirm', { returnTo }), notice: 'codeSent' };
    },
  }),
];
