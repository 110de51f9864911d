import { OrganizationsService } from 'nest-latchkey/accounts';
import { inputOf } from '../../../src/accounts/core/web/route.js';
import { Device } from '../../support/device.js';
import { startFullSite } from '../input/full-site.js';
import { NEW_PASSWORD, PASSWORD, someone } from '../site.js';
import { nowAt } from '../two-factor/support.js';

/** By the reason. A new route has to ask, or be added here. */
const WITHOUT_SIGNATURE = {
  'brings a proof of its own, or asks for one': `confirm confirm/email email-login email-login/finish forgot invitation
    login passkeys/login passkeys/login/options providers/:name/callback providers/:name/confirm providers/:name/logout
    providers/:name/sign-up register resend reset sso sso/:id/callback sso/:id/link two-factor verify`,
  'opens no way into the account': `apps/:id/revoke impersonation/stop logout oauth/device organization-invitation
    organization-invitation/decline organizations organizations/:organization/activate organizations/:organization/leave
    passkeys/:id/rename profile username`,
  'asks once its input is good, as device-binding.test.ts shows': 'oauth/consent oauth/device/consent passkeys',
};

let site, admin, other, team;
beforeAll(async () => {
  site = await startFullSite({ session: { deviceBinding: true }, accounts: { throttle: false } });
  [admin, other] = [await site.account({ roles: ['admin'] }), await site.account()];
  const organizations = site.apps[0].app.get(OrganizationsService);
  team = await organizations.create({ name: 'Team', ownerId: admin.id });
  await organizations.addMember(team.id, other.id, ['member']);
});
afterAll(() => site?.close());

/** The worst that a copy can be: that of an admin and owner who has just logged in, with their password. */
async function postAsCopy(route) {
  const { url, headers } = site.client();
  const owner = await site.login(admin, {}, new Device(url, headers, { now: () => nowAt(site) }));
  const params = { id: other.id, name: 'company', organization: team.id };
  const good = {
    currentPassword: PASSWORD,
    newPassword: NEW_PASSWORD,
    email: someone().email,
    username: admin.username,
    name: 'Feed',
    code: '123456',
    handle: 'h'.repeat(22),
  };
  const names = Object.keys(inputOf(route, site.features.use));
  const fields = Object.fromEntries(names.map((name) => [name, good[name]]));
  return owner.copy().post(
    `/account/${route.path}`.replace(/:(\w+)/g, (_, name) => params[name] ?? other.id),
    fields,
  );
}

test('every POST asks a bound session for a new signature, unless it is listed here', async () => {
  const unasked = [];
  for (const route of site.features.routes.filter(({ method }) => method === 'POST')) {
    const { status, headers } = await postAsCopy(route);
    if (status !== 307 || !headers.location.endsWith('?_signed=1')) unasked.push(route.path);
  }
  expect(unasked.sort()).toEqual(
    Object.values(WITHOUT_SIGNATURE)
      .flatMap((paths) => paths.split(/\s+/))
      .sort(),
  );
});
