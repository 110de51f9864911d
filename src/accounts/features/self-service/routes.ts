import { asHeldBy } from '../../core/login/current-account.js';
import { formPage, get, post, summaryOf, type Call, type Outcome, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Credentials } from '../password/credentials.js';
import { SelfService } from './self-service.js';

const access = 'member';

const emailPage = formPage('email', access, 'The form that changes the email address');
const closePage = formPage('close', access, 'The form that closes the account');

const afterClose = ({ urls }: Call): Outcome => ({ to: urls.path('login'), notice: 'closed' });

export const routes: Route[] = [
  emailPage,
  closePage,
  formPage('security', access, 'The page with the ways in which the account logs in'),
  formPage('data', access, 'The page that leads to exporting and to closing the account'),
  get('', {
    access,
    summary: 'The account that is signed in',
    takesToken: true,
    allowsConfined: true,
    answer: schema.accountSummary,
    handle: ({ account, request }) => ({
      page: 'account',
      json: summaryOf(asHeldBy(request, account())),
    }),
  }),
  post('email', {
    access,
    summary: 'Mail a link to a new email address, which takes effect once it is confirmed',
    input: (use) => use(SelfService).emailInput,
    status: 202,
    form: emailPage,
    async handle({ use, account, urls }, input) {
      await use(SelfService).changeEmail(account(), input);
      return { to: urls.path(''), notice: 'emailSent' };
    },
  }),
  post('close', {
    access,
    summary: 'Delete the account',
    input: (use) => ({ currentPassword: use(Credentials).currentPassword }),
    form: closePage,
    async handle(call, { currentPassword }) {
      await call.use(SelfService).close(call.account(), currentPassword);
      await call.session.logout();
      return afterClose(call);
    },
  }),
];
