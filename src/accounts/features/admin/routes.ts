import type { Account } from '../../core/account/account.js';
import { trimmed, type Fields, type Shape } from '../../core/input/fields.js';
import type { Notice } from '../../core/texts/texts.js';
import { post, type Call, type Outcome, type Route, type Use } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import type { Schema } from '../../core/web/schema.js';
import { Administration } from './administration.js';
import { KnownRoles } from './known-roles.js';
import { listPage } from './list-route.js';
import { accountPage, deletePage, detailsPage, pageOfStep } from './page-routes.js';
import { profileRoutes } from './profile-routes.js';
import type { SuspensionInput } from './suspension-input.js';
import { returnAddress } from '../../core/web/return-address.js';

const access = 'admin';

const goBack = ({ session, urls }: Call, notice: Notice): Outcome => ({
  to: returnAddress(session, urls.path('admin')),
  notice,
});

/** A step on the account `:id`. Its name is also that of its notice. */
function step<Input extends Shape>(
  name: Notice,
  details: { summary: string; answer?: Schema; input?: Input | ((use: Use) => Input); takesAnyBody?: boolean },
  run: (call: Call, id: string, input: Fields<Input>) => Promise<unknown>,
): Route {
  return post(`admin/:id/${name}`, {
    ...details,
    access,
    form: pageOfStep,
    async handle(call, input) {
      const json = (await run(call, call.params.id ?? '', input)) as object | undefined;
      return { ...goBack(call, name), json };
    },
  });
}

/** An admin could otherwise lock themselves out with one click. */
function refuseOwn({ session, texts }: Call, id: string): void {
  if (id === session.userId) throw texts.refuse('OWN_ACCOUNT');
}

function suspend(call: Call, id: string, given: Fields<SuspensionInput>): Promise<Account> {
  refuseOwn(call, id);
  return call.use(Administration).suspend(id, given, { keepsAdmin: true });
}

function setRoles(call: Call, id: string, { roles, shownRoles: shown }: Fields<KnownRoles['input']>): Promise<Account> {
  const { role } = call.settings.admin;
  if (!roles.includes(role) && (shown ?? call.account().roles).includes(role)) refuseOwn(call, id);
  return call.use(Administration).setRoles(id, roles, { keepsAdmin: true, shown });
}

/** The account's own page is gone, so this ignores `returnTo`. */
const afterDelete = ({ urls }: Call): Outcome => ({ to: urls.path('admin'), notice: 'delete' });

const afterSignOut = ({ urls }: Call): Outcome => ({ to: urls.path('login'), notice: 'loggedOut' });

const answer = schema.account;

export const routes: Route[] = [
  listPage,
  accountPage,
  detailsPage,
  deletePage,
  ...profileRoutes,
  step('approve', { summary: 'Approve a pending account', answer }, ({ use }, id) => use(Administration).approve(id)),
  step('reject', { summary: 'Delete a sign-up' }, ({ use }, id) => use(Administration).reject(id)),
  step(
    'suspend',
    {
      summary: 'Suspend an account, and end its sessions',
      answer,
      input: (use) => use(Administration).suspensionInput,
      takesAnyBody: true,
    },
    suspend,
  ),
  step('reinstate', { summary: 'Lift a suspension', answer }, ({ use }, id) => use(Administration).reinstate(id)),
  step(
    'roles',
    {
      summary: "Replace an account's roles, or with `shownRoles` change those that differ",
      answer,
      input: (use) => use(KnownRoles).input,
    },
    setRoles,
  ),
  step('sign-out', { summary: "End an account's sessions" }, ({ use }, id) => use(Administration).signOut(id)),
  post('admin/:id/sessions/revoke', {
    access,
    summary: "Log out one of an account's devices",
    input: { handle: trimmed },
    form: detailsPage,
    async handle(call, { handle }) {
      const isRevoked = await call.use(Administration).revokeDevice(call.params.id ?? '', handle);
      if (!isRevoked) throw call.texts.refuse('SESSION_NOT_FOUND');
      return goBack(call, 'deviceRevoked');
    },
  }),
  post('admin/:id/delete', {
    access,
    summary: 'Delete an account',
    form: deletePage,
    async handle(call) {
      const { id = '' } = call.params;
      refuseOwn(call, id);
      await call.use(Administration).close(id, { keepsAdmin: true });
      return afterDelete(call);
    },
  }),
  post('admin/sign-out', {
    access,
    summary: "End everyone's sessions",
    form: listPage,
    async handle(call) {
      await call.use(Administration).signOutEveryone();
      await call.session.logout();
      return afterSignOut(call);
    },
  }),
];
