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
