import { AccountTable } from '../../core/account/account-table.js';
import { toPublic } from '../../core/account/account.js';
import { code } from '../../core/input/fields.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { FactorChanges } from '../../core/login/factor-changes.js';
import { answerLogin } from '../../core/login/login-routes.js';
import { destinationOf } from '../../core/login/notes.js';
import { loginOf } from '../../core/login/proof.js';
import { formIdOf } from '../../core/web/form-id.js';
import { prefersPage } from '../../core/web/replies.js';
import { formPage, get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Authenticators, type TotpSetup } from './authenticators.js';
import { FactorReset } from './factor-reset.js';
import { RECOVERY_CODE, RecoveryCodes } from './recovery-codes.js';
import { secondFactorFormInput, SecondFactors } from './second-factors.js';
import { qrCodeOf } from './totp.js';
import { returnAddress } from '../../core/web/return-address.js';

/** A pending login has no user, so these handlers refuse other guests themselves. */
const access = 'anyone';

const strings = schema.list(schema.string);
const statusAnswer = schema.object({ methods: strings, required: schema.boolean, recoveryCodesLeft: schema.integer });
const setupAnswer = schema.object({ secret: schema.string, uri: schema.string });
const codesAnswer = schema.object({ recoveryCodes: strings });

const destination = ({ request, urls }: Call): string => destinationOf(request) ?? urls.path('');

const secondFactorPage = get('two-factor', {
  access,
  summary: 'The second factors that can finish the pending login, or those of the account that is signed in',
  answer: statusAnswer,
  async handle(call) {
    const { use, request, session, urls } = call;
    if (session.userId) return { to: destination(call), json: await use(SecondFactors).statusOf(call.account()) };
    const { account, isSetup, factors } = await use(SecondFactors).requirePending(request);
    const methods = factors.map(({ name }) => name);
    const returnTo = destinationOf(request);
    if (isSetup) return { to: urls.path('two-factor/setup', { returnTo }), json: { methods } };
    return { page: 'twoFactor', data: { methods, owner: toPublic(account), destination: returnTo }, json: { methods } };
  },
});

const recoveredPage = get('two-factor/recovered', {
  access: 'member',
  summary: 'The page that follows a login by a recovery code',
  answer: statusAnswer,
  async handle(call) {
    const twoFactor = await call.use(SecondFactors).statusOf(call.account());
    if (loginOf(call.request.meta).secondFactor !== RECOVERY_CODE) return { to: destination(call), json: twoFactor };
    return { page: 'recovered', data: { twoFactor, destination: destination(call) }, json: twoFactor };
  },
});

const securityPage = formPage('security', 'member', 'The page with the buttons for the app and the recovery codes');

const choicePage = get('two-factor/setup', {
  access,
  summary: 'The page on which a pending login chooses its first factor',
  async handle(call) {
    if (call.session.userId) return { to: destination(call) };
    const { account } = await call.use(FactorChanges).confirmedOwner();
    return { page: 'twoFactorSetup', data: { owner: toPublic(account), destination: destinationOf(call.request) } };
  },
});

async function showSetup({ request }: Call, setup: TotpSetup): Promise<Outcome> {
  const totp = prefersPage(request.req, true) ? { ...setup, qrCode: await qrCodeOf(setup.uri) } : undefined;
  return { page: 'totpSetup', data: { totp, destination: destinationOf(request) }, json: setup };
}

const setupPage = get('totp/setup', {
  access,
  summary: 'The authenticator app that this session is setting up',
  answer: setupAnswer,
  async handle(call) {
    const { account } = await call.use(FactorChanges).confirmedOwner();
    const setup = await call.use(Authenticators).currentSetup(account);
    if (!setup) return { to: call.urls.path('two-factor/setup', { returnTo: destinationOf(call.request) }) };
    // Whoever reads the secret has the factor.
    call.use(Confirmation).requireDevice();
    return showSetup(call, setup);
  },
});

const showCodes = (recoveryCodes: string[], onward: string): Outcome => ({
  page: 'recoveryCodes',
  data: { recoveryCodes, destination: onward },
  json: { recoveryCodes },
});

/** An admin could otherwise drop their own factor, which `requiredFor` forbids. */
function refuseOwn({ params, session, texts }: Call): void {
  if (params.id === session.userId) throw texts.refuse('OWN_ACCOUNT', { text: 'twoFactorReset.own' });
}

const resetPage = get('admin/:id/reset-two-factor', {
  access: 'admin',
  summary: "An account's second factors",
  answer: statusAnswer,
  async handle({ use, params }) {
    const account = await use(AccountTable).require(params.id);
    const twoFactor = await use(SecondFactors).statusOf(account);
    return { page: 'twoFactorReset', data: { owner: toPublic(account), twoFactor }, json: twoFactor };
  },
});

export const routes: Route[] = [
  secondFactorPage,
  recoveredPage,
  choicePage,
  setupPage,
  resetPage,
  post('two-factor', {
    access,
    summary: 'Finish a pending login with a code from the app, a recovery code or a passkey',
    input: secondFactorFormInput,
    answer: schema.accountSummary,
    form: secondFactorPage,
    async handle(call, { factor, ...input }) {
      const { use, request, session, urls } = call;
      const returnTo = destination(call);
      // Another tab has finished the login.
      if (session.userId && prefersPage(request.req)) return { to: returnTo };
      const outcome = await answerLogin(call, () => use(SecondFactors).finishLogin(input));
      // A form that names no factor is the app's own, and leads straight on.
      if (!factor || loginOf(request.meta).secondFactor !== RECOVERY_CODE) return outcome;
      return { json: outcome.json, to: urls.path('two-factor/recovered', { returnTo }) };
    },
  }),
  post('totp/setup', {
    access,
    summary: 'Begin to set up an authenticator app',
    answer: setupAnswer,
    form: setupPage,
    async handle(call) {
      const { use, request, urls } = call;
      const setup = await use(Authenticators).beginSetup();
      // That address shows the secret for as long as the set-up lasts. An app's own form gets the page at once.
      if (!formIdOf(request)) return showSetup(call, setup);
      return { to: urls.path('totp/setup', { returnTo: destinationOf(request) }), json: setup };
    },
  }),
  post('totp/confirm', {
    access,
    summary: 'Finish the set-up with a code from the app, and end all other sessions',
    input: { code },
    answer: codesAnswer,
    form: setupPage,
    async handle(call, input) {
      // The new session has none of the old one's notes, so this is read first.
      const onward = destination(call);
      return { ...showCodes(await call.use(Authenticators).finishSetup(input.code), onward), notice: 'totpAdded' };
    },
  }),
  post('totp/remove', {
    access: 'member',
    summary: 'Remove the authenticator app',
    form: securityPage,
    async handle({ use, session, urls }) {
      await use(Authenticators).remove();
      return { to: returnAddress(session, urls.path('')), notice: 'totpRemoved' };
    },
  }),
  post('recovery-codes', {
    access: 'member',
    summary: 'Replace the recovery codes with ten new ones',
    answer: codesAnswer,
    form: securityPage,
    handle: async (call) => showCodes(await call.use(RecoveryCodes).create(), destination(call)),
  }),
  post('admin/:id/reset-two-factor', {
    access: 'admin',
    summary: "Remove an account's second factors, end its sessions and tell its owner",
    form: resetPage,
    precondition: refuseOwn,
    async handle(call) {
      call.use(Confirmation).require();
      await call.use(FactorReset).reset(call.params.id);
      return { to: returnAddress(call.session, call.urls.path('admin')), notice: 'twoFactorReset' };
    },
  }),
];
