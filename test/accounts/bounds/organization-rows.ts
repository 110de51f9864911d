import { sha256 } from '../../../src/session/ids.js';

const FAR = 4e12;
const OFFSET = 100_000_000_000;
const OWNER = { roles: `'["owner"]'`, is_owner: 1 };

const startOf = (first = '00000000') => `${first}-0000-7000-8000-`;
/** SQL for an id that grows with the number of an account. */
const idSql = (first = undefined) => `CONCAT('${startOf(first)}', ${OFFSET} + created_at)`;

export const idOf = (n) => startOf() + (OFFSET + n);

/** The place of a page near the end of the large organization's `count` members or invitations. */
export const lateId = (count) => idOf(Math.floor(count * 0.9));

/** It has `size.members` members, and a fifth as many invitations. */
export const LARGE = { id: idOf(1), slug: 'team-1' };

/** One row for each account from number `first` to `last`. `row` is SQL over their columns. */
export const add = ({ query }, table, [first, last], row) =>
  query(
    `INSERT INTO latchkey_${table} (${Object.keys(row)}) SELECT ${Object.values(row)} FROM latchkey_accounts ` +
      `WHERE created_at BETWEEN ${first} AND ${last} ORDER BY created_at`,
  );

const addToCounts = ({ query }, change, where) =>
  query(`UPDATE latchkey_organizations SET member_count = member_count + ${change} WHERE ${where}`);

/** Each of the first accounts owns the organization of its number. Many of those have invited `heavy`. Gives the tables. */
export async function addOrganizations(database, { organizations, members, memberships }, heavy) {
  const [id, large, name] = [idSql(), `'${LARGE.id}'`, (start) => `CONCAT('${start}', created_at)`];
  const [some, roles, created_at] = [[2, members / 5], `'["member"]'`, 0];
  await add(database, 'organizations', [1, organizations], {
    ...{ id, slug: name('team-'), name: name('Team '), name_key: name('team%20'), policy: "'{}'", created_at },
    member_count: `CASE WHEN created_at = 1 THEN ${members} ELSE 1 END`,
  });
  const membership = { id, account_id: 'id', created_at };
  await add(database, 'memberships', [1, organizations], {
    ...{ ...membership, id: idSql('00000001'), organization_id: id, ...OWNER },
  });
  // These come last, so that a statement which goes through the table has far to go.
  await add(database, 'memberships', [2, members], { ...membership, organization_id: large, roles, is_owner: 0 });
  const invitation = { id, email: 'email', roles, invited_by: 'id', expires_at: FAR };
  await add(database, 'organization_invitations', some, { ...invitation, organization_id: large, email_hash: 'id' });
  await add(database, 'organization_invitations', [memberships + 1, memberships + members / 5], {
    ...{ ...invitation, id: idSql('00000001'), organization_id: id },
    ...{ email: `'${heavy.email}'`, email_hash: `'${sha256(heavy.email)}'` },
  });
  await add(database, 'organization_keys', some, {
    ...{ id: 'id', organization_id: id, key_hash: 'id', name: "'Backup'", permissions: "'[]'", created_at, used_at: 0 },
  });
  return ['organizations', 'memberships', 'organization_invitations', 'organization_keys'];
}

/** Makes `heavy` a further owner of the first organizations. The ids of these rows begin with `mark`. */
export async function addMemberships(database, { memberships }, heavy, mark) {
  await add(database, 'memberships', [1, memberships], {
    ...{ id: idSql(mark), account_id: `'${heavy.id}'`, organization_id: idSql(), created_at: 0, ...OWNER },
  });
  await addToCounts(database, 1, `id BETWEEN '${idOf(1)}' AND '${idOf(memberships)}'`);
}

/** `where` may match only one membership of each organization. */
export async function removeMemberships(database, where) {
  const rows = await database.query(`SELECT organization_id FROM latchkey_memberships WHERE ${where}`);
  if (rows.length === 0) return;
  await addToCounts(database, -1, `id IN (${rows.map((row) => `'${row.organization_id}'`)})`);
  await database.query(`DELETE FROM latchkey_memberships WHERE ${where}`);
}

/** The large organization's directory has a fifth of its members, and as many others are set up. Gives the tables. */
export async function addSsoRows(database, { members }) {
  const [id, domain, created_at] = [idSql(), "CONCAT('team-', created_at, '.example')", 0];
  const [own, large] = [id, `'${LARGE.id}'`].map((organization_id) => ({ id, organization_id }));
  const resource = { name_hash: id, attributes: "'{}'", created_at, updated_at: 0 };
  const tables = {
    domains: { ...own, name: domain, proven: domain, proof: id },
    group_roles: { ...own, group_name: "'IT'", role_name: "'admin'" },
    barred_addresses: own,
    sso_connections: { ...own, connection_id: id, version: id, settings: "'{}'", read_at: 0 },
    sso_attempts: { id, provider: id, browser: id, details: "'{}'", expires_at: FAR },
    scim_tokens: { ...own, key_hash: id, name: "''", permissions: "'[]'", created_at, used_at: 0 },
    scim_groups: { ...own, ...resource },
    provisioned_accounts: { ...large, account_id: 'id', is_made: 1, identity_hash: id, created_at },
    scim_users: { ...large, ...resource, account_id: 'id', email_hash: id },
    scim_members: { ...large, account_id: 'id', group_id: id, user_id: id },
  };
  for (const [table, row] of Object.entries(tables)) await add(database, table, [2, members / 5], row);
  return Object.keys(tables);
}
