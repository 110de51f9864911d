import { toPublic } from '../../core/account/account.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { destinationOf } from '../../core/login/notes.js';
import { answerLogin, loginPage } from '../../core/login/login-routes.js';
import { get, post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { scriptRoute } from '../../core/web/script-route.js';
import { addInput, creationInput, OwnPasskeys, renameInput } from './own-passkeys.js';
import { loginInput, optionsInput, PasskeyLogin } from './passkey-login.js';
import { SCRIPT, SCRIPT_ROUTE } from './script.js';

const { string, time } = schema;

const passkey = schema.object({ id: string, name: string, createdAt: time, lastUsedAt: { ...time, nullable: true } });
const webauthnOptions = { ...schema.object({ challenge: string }), additionalProperties: true };

const listPage = get('passkeys', {
  access: 'member',
  summary: "The account's passkeys",
  answer: schema.object({ passkeys: schema.list(passkey) }),
  async handle({ use, account }) {
    const passkeys = await use(OwnPasskeys).list(account().id);
    return { page: 'passkeys', data: { passkeys }, json: { passkeys } };
  },
});

/** The page that a passkey was added from, which differs for a login that waits for its first factor. */
const addingPage: Route = {
  ...listPage,
  access: 'anyone',
  async handle(call) {
    const { account, pending } = await call.use(CurrentAccount).requireOwner();
    if (!pending) return listPage.handle(call, {});
    return { page: 'twoFactorSetup', data: { owner: toPublic(account), destination: destinationOf(call.request) } };
  },
};

export const routes: Route[] = [
  listPage,
  scriptRoute(SCRIPT_ROUTE, SCRIPT),
  post('passkeys/login/options', {
    access: 'anyone',
    summary: "WebAuthn's request options, to log in, to finish a pending login or to confirm",
    input: optionsInput,
    answer: webauthnOptions,
    handle: async ({ use, urls }, input) => ({ to: urls.path('login'), json: await use(PasskeyLogin).options(input) }),
  }),
  post('passkeys/login', {
    access: 'anyone',
    summary: 'Log in with a passkey',
    input: loginInput,
    answer: schema.accountSummary,
    form: loginPage,
    handle: (call, input) => answerLogin(call, () => call.use(PasskeyLogin).logIn(input)),
  }),
  // A pending login may add its first factor, so the next two handlers refuse other guests themselves.
  post('passkeys/options', {
    access: 'anyone',
    summary: "WebAuthn's creation options, for a member who adds a passkey",
    input: creationInput,
    takesAnyBody: true,
    answer: webauthnOptions,
    handle: async ({ use, urls }) => ({ to: urls.path('passkeys'), json: await use(OwnPasskeys).options() }),
  }),
  post('passkeys', {
    access: 'anyone',
    summary: "Add a passkey to a member's account",
    input: addInput,
    answer: {
      ...schema.object({ id: string, name: string, recoveryCodes: schema.list(string) }),
      required: ['id', 'name'],
    },
    form: addingPage,
    async handle({ use, request, urls }, input) {
      // An account's first second factor replaces the session and its notes, so this is read first.
      const destination = destinationOf(request) ?? urls.path('passkeys');
      const json = await use(OwnPasskeys).add(input);
      const { recoveryCodes } = json;
      if (!recoveryCodes) return { to: destination, json, notice: 'passkeyAdded' };
      return { page: 'recoveryCodes', data: { recoveryCodes, destination }, json, notice: 'firstPasskeyAdded' };
    },
  }),
  post('passkeys/:id/rename', {
    access: 'member',
    summary: 'Rename a passkey',
    input: renameInput,
    form: listPage,
    async handle({ use, account, params, urls }, input) {
      await use(OwnPasskeys).rename(account(), params.id, input);
      return { to: urls.path('passkeys'), notice: 'passkeyRenamed' };
    },
  }),
  post('passkeys/:id/remove', {
    access: 'member',
    summary: 'Remove a passkey',
    form: listPage,
    async handle({ use, params, urls }) {
      await use(OwnPasskeys).remove(params.id);
      return { to: urls.path('passkeys'), notice: 'passkeyRemoved' };
    },
  }),
];
