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
const add = ({ query }, table, [first, last], row) =>
  query(
    `INSERT INTO latchkey_${table} (${Object.keys(row)}) SELECT ${Object.values(row)} FROM latchkey_accounts ` +
      `WHERE created_at BETWEEN ${first} AND ${last} ORDER BY created_at`,
  );

/** Each of the first accounts owns the organization of its number. Many of those have invited `heavy`. Gives the tables. */
export async function addOrganizations(database, { organizations, members, memberships }, heavy) {
  const [id, large, name] = [idSql(), `'${LARGE.id}'`, (start) => `CONCAT('${start}', created_at)`];
  const [some, roles, created_at] = [[2, members / 5], `'["member"]'`, 0];
  await add(database, 'organizations', [1, organizations], {
    ...{ id, slug: name('team-'), name: name('Team '), name_key: name('team%20'), policy: "'{}'", created_at },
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
export const addMemberships = (database, { memberships }, heavy, mark) =>
  add(database, 'memberships', [1, memberships], {
    ...{ id: idSql(mark), account_id: `'${heavy.id}'`, organization_id: idSql(), created_at: 0, ...OWNER },
  });
