import { AccountTable } from '../../core/account/account-table.js';
import { toPublic } from '../../core/account/account.js';
import { ifValid } from '../../core/input/fields.js';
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
import { KnownRoles } from './known-roles.js';
import { listPage } from './list-route.js';
import { accountRoute } from './parts.js';
import { profileFactsOf } from './profile-facts.js';

const { string, list, object, oneOf } = schema;
const access = 'admin';

export const accountPage = get('admin/:id', {
  access,
  summary: 'One account, with its ways to log in and a page of its devices',
  input: pageInput,
  answer: {
    ...object({
      account: schema.account,
      waysIn: list(oneOf(WAYS_IN)),
      identities: list(object({ provider: string, subject: string })),
      secondFactors: { ...list(oneOf(SECOND_FACTORS)), description: 'Only with the option `twoFactor`' },
      ...pageOfDevices,
    }),
    required: ['account', 'waysIn', 'identities', 'secondFactors', 'sessions'],
  },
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
