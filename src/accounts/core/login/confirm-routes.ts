import { get, post, type Call, type Outcome, type Route } from '../web/route.js';
import * as schema from '../web/schema.js';
import { Confirmation, confirmInput } from './confirmation.js';

const confirmPage = get('confirm', {
  access: 'member',
  summary: 'The ways in which this account can confirm a risky step',
  answer: schema.object({ methods: schema.list(schema.string) }),
  async handle({ use, account }) {
    const methods = (await use(Confirmation).methodsOf(account())).map(({ name }) => name);
    return { page: 'confirm', data: { methods }, json: { methods } };
  },
});

const onward = ({ session, urls }: Call): Outcome => ({ to: session.returnTo(urls.path('')), notice: 'confirmed' });

export const confirmRoutes: Route[] = [
  confirmPage,
  post('confirm', {
    access: 'member',
    summary: 'Show again that the account is yours, before a risky step',
    input: confirmInput,
    form: confirmPage,
    async handle(call, input) {
      await call.use(Confirmation).confirm(call.account(), input);
      return onward(call);
    },
    onRepeat: onward,
  }),
  post('confirm/email', {
    access: 'member',
    summary: 'Mail a code to confirm with, for an account that has no other way',
    status: 202,
    form: confirmPage,
    async handle({ use, account, session, urls }) {
      await use(Confirmation).mailCode(account());
      return { to: urls.path('confirm', { returnTo: session.returnTo('') }), notice: 'codeSent' };
    },
  }),
];
