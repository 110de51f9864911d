import { OrganizationsService } from 'nest-latchkey/accounts';
import { NEW_PASSWORD } from '../site.js';

async function changePassword(site, person) {
  const fields = { currentPassword: person.password, newPassword: NEW_PASSWORD };
  const { status, text } = await (await site.login(person)).post('/account/password', fields);
  if (status >= 400) throw new Error(`The change was answered ${status}: ${text}`);
}

/** Each takes an active account into the state. */
export const states = {
  active: () => undefined,
  // No method leads back to this status. Nothing is revoked here, so the check of each request has to notice it.
  unapproved: (site, { id }) =>
    site.database.query(`UPDATE latchkey_accounts SET status = 'pending' WHERE id = '${id}'`),
  suspended: (site, { id }) => site.service.suspend(id),
  deleted: (site, { id }) => site.service.close(id),
  newPassword: changePassword,
  needsFactor: (site, { id, roles }) => site.service.setRoles(id, [...roles, 'treasurer']),
  roleRemoved: (site, { id }) => site.service.setRoles(id, []),
  hookRefuses: (site, { id }) => site.refused.add(id),
};

const organizationsOf = (site) => site.app.get(OrganizationsService);

/** Each changes what an organization is to one of its admins. */
export const membershipStates = {
  demoted: (site, member, { id }) => organizationsOf(site).setRoles(id, member.id, ['member']),
  removed: (site, member, { id }) => organizationsOf(site).removeMember(id, member.id),
  policy: (site, _member, { id }) => organizationsOf(site).setPolicy(id, { requireSecondFactor: true }),
  dissolved: (site, _member, { id }) => organizationsOf(site).delete(id),
};
