import { AccountTable } from '../../core/account/account-table.js';
import { STATUSES, toPublic } from '../../core/account/account.js';
import { checkbox, ifValid } from '../../core/input/fields.js';
import { parseUrl } from '../../core/session-port.js';
import { prefersPage } from '../../core/web/replies.js';
import { get, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { deviceNamer } from '../devices/device-name.js';
import { pageInput, pageOf, pageToShow, place } from '../devices/device-pages.js';
import { Devices } from '../devices/devices.js';
import { pageOfDevices } from '../devices/routes.js';
import { adminFields } from '../profile/profile-values.js';
import { AccountDetails, SECOND_FACTORS, WAYS_IN } from './account-details.js';
import { PAGE_SIZE, searchInput } from './account-query.js';
import { AccountSearch } from './account-search.js';
import { KnownRoles } from './known-roles.js';
import { accountRoute } from './parts.js';
import { profileFactsOf } from './profile-facts.js';

const { string, integer, boolean, list, object, oneOf } = schema;
const access = 'admin';

const statusCounts = object(
  Object.fromEntries(STATUSES.map((status) => [status, object({ count: integer, more: boolean })])),
);

export const listPage = get('admin', {
  access,
  summary: 'Search accounts by the start of their name or email address, their status and their role, a page at a time',
  input: { ...searchInput, counts: checkbox },
  answer: {
    ...object({
      accounts: list(schema.account),
      next: { ...string, nullable: true },
      counts: { ...statusCounts, description: 'Only with `counts=true`' },
    }),
    required: ['accounts', 'next'],
  },
  async handle({ use, request }, query) {
    const { q, status, role, after, limit = PAGE_SIZE } = query;
    const search = use(AccountSearch);
    const isPage = prefersPage(request.req);
    const results = await search.search(query, { mayStopEarly: isPage });
    const counts = isPage || query.counts ? await search.count() : undefined;
    const queue = isPage && !q && !status && !role && !after ? await search.search({ status: 'pending' }) : undefined;
    const chosen = role === undefined ? [] : [role];
    const all = use(KnownRoles).list([...chosen, ...results.accounts.flatMap(({ roles }) => roles)]);
    const isPartial = results.next !== null && results.accounts.length < limit;
    const data = { results, queue, counts, isPartial, roleChoices: { all, chosen } };
    return { page: 'admin', data, json: { ...results, counts } };
  },
});

export const accountPage = get('admin/:id', {
  access,
  summary: 'One account, with its ways to log in and a page of its devices',
  input: pageInput,
  answer: object({
    account: schema.account,
    waysIn: list(oneOf(WAYS_IN)),
    identities: list(object({ provider: string, subject: string })),
    secondFactors: { ...list(oneOf(SECOND_FACTORS)), description: 'Only with the option `twoFactor`' },
    ...pageOfDevices,
  }),
  async handle({ use, params, request, settings, texts }, { after }) {
    const stored = await use(AccountTable).require(params.id);
    const account = toPublic(stored);
    const devices = await use(Devices).list(stored);
    const { deviceCursors, ...shown } = pageToShow(devices, after);
    const ways = await use(AccountDetails).of(stored);
    const roleChoices = use(KnownRoles).choices(request, account.roles);
    const deviceName = prefersPage(request.req) ? await deviceNamer(texts) : undefined;
    const profileFacts = profileFactsOf(texts, account, settings.profile);
    const editsProfile = Object.keys(adminFields(settings.profile)).length > 0;
    const details = { ...ways, ...shown };
    const data = { subject: account, details, deviceCursors, roleChoices, deviceName, profileFacts, editsProfile };
    return { page: 'adminAccount', data, json: { account, ...ways, ...pageOf(devices, after) } };
  },
});

export const detailsPage: Route = {
  ...accountPage,
  path: 'admin/:id/details',
  summary: 'As `admin/:id`, also for an account whose id is the name of another route',
};

export const deletePage = get('admin/:id/delete', {
  access,
  summary: 'The page that asks before an account is deleted',
  answer: schema.account,
  async handle({ use, params }) {
    const subject = toPublic(await use(AccountTable).require(params.id));
    return { page: 'adminDelete', data: { subject }, json: subject };
  },
});

/** Not served: it shows a refused step on the page that it was taken on, which is the list or the account's own. */
export const pageOfStep: Route = {
  ...listPage,
  async handle(call, query) {
    const { session, urls, params } = call;
    const from = parseUrl(session.returnTo(''), 'http://local.invalid');
    if (from?.pathname !== urls.path(accountRoute(params.id ?? ''))) return listPage.handle(call, query);
    return accountPage.handle(call, { after: ifValid(place, from.searchParams.get('after')) });
  },
};
