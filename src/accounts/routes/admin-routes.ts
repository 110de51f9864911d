import { ADMIN_ROLE, type Account } from '../account.js';
import { readFields, roles } from '../input/fields.js';
import type { Action, Call, Notice, Route, Screen } from './route.js';

const access = 'admin';

const screen: Screen = {
  path: 'admin',
  page: 'admin',
  access,
  summary: 'Search accounts by the start of their name or address, a page at a time',
  fields: ['q?', 'status?', 'after?', 'limit?'],
  gives: 'accounts',
  async load({ accounts, values }) {
    const results = await accounts.search(values);
    const isFront = !values.q && !values.status && !values.after;
    return { results, queue: isFront ? await accounts.search({ status: 'pending' }) : undefined, json: results };
  },
};

const step = (name: Notice, summary: string, run: (call: Call) => Promise<unknown>, gives?: 'account'): Action => ({
  path: `admin/:id/${name}`,
  access,
  screen,
  summary,
  gives,
  async run(call) {
    const json = (await run(call)) as Account | undefined;
    return { json, to: call.session.returnTo(call.urls.path('admin')), notice: name };
  },
});

/** An admin could otherwise lock themselves out with one click. */
function refuseOwn({ id, session, texts }: Call): void {
  if (id === session.userId) throw texts.refuse('OWN_ACCOUNT');
}

async function suspend(call: Call): Promise<Account> {
  refuseOwn(call);
  return call.accounts.unlessLastAdmin(call.id, (id) => call.accounts.suspend(id));
}

async function setRoles(call: Call): Promise<Account> {
  const { accounts, id, texts, body } = call;
  const fields = await readFields(texts, body, { roles });
  if (!fields.roles.includes(ADMIN_ROLE) && (await accounts.findById(id))?.roles.includes(ADMIN_ROLE)) refuseOwn(call);
  return accounts.unlessLastAdmin(id, () => accounts.setRoles(id, fields.roles), fields.roles);
}

export const adminRoutes: Route[] = [
  screen,
  step('approve', 'Approve a pending account', ({ accounts, id }) => accounts.approve(id), 'account'),
  step('reject', 'Delete an application', ({ accounts, id }) => accounts.reject(id)),
  step('suspend', 'Suspend an account, and end its sessions', suspend, 'account'),
  step('reinstate', 'Lift a suspension', ({ accounts, id }) => accounts.reinstate(id), 'account'),
  { ...step('roles', "Replace an account's roles", setRoles, 'account'), fields: ['roles'] },
  step('sign-out', "End an account's sessions", ({ accounts, id }) => accounts.signOut(id)),
  {
    path: 'admin/sign-out',
    access,
    screen,
    summary: "End everyone's sessions",
    async run({ accounts, urls }) {
      await accounts.signOutEveryone();
      await accounts.logout();
      return { to: urls.path('login'), notice: 'loggedOut' };
    },
  },
];
