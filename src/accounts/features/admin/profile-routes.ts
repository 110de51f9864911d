import { AccountTable } from '../../core/account/account-table.js';
import { toPublic } from '../../core/account/account.js';
import type { AccountSettings } from '../../core/settings.js';
import { get, post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { adminFields } from '../profile/profile-values.js';
import { Profiles } from '../profile/profiles.js';
import { accountRoute } from './parts.js';

const common = {
  access: 'admin',
  isOn: (settings: AccountSettings) => Object.keys(adminFields(settings.profile)).length > 0,
  answer: schema.account,
} as const;

const profilePage = get('admin/:id/profile', {
  ...common,
  summary: "The form that changes an account's profile",
  async handle({ use, params, settings }) {
    const subject = toPublic(await use(AccountTable).require(params.id));
    return { page: 'adminProfile', data: { subject, adminFields: adminFields(settings.profile) }, json: subject };
  },
});

export const profileRoutes: Route[] = [
  profilePage,
  post('admin/:id/profile', {
    ...common,
    summary: "Change the fields of an account's profile that are sent",
    input: (use) => use(Profiles).adminInput,
    form: profilePage,
    async handle({ use, params, urls }, input) {
      const json = await use(Profiles).editAsAdmin(params.id ?? '', input);
      return { json, to: urls.path(accountRoute(json.id)), notice: 'profileEdited' };
    },
  }),
];
