import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable } from '../../core/database/table.js';
import { createKeyTable } from '../organization-keys/tables.js';
import type { OrganizationTable } from '../organizations/tables.js';

export const SCIM_TOKENS: OrganizationTable = { name: 'scim_tokens', isPerOrganization: true };

export const SCIM_USERS: OrganizationTable = {
  name: 'scim_users',
  owner: 'account_id',
  isPerOrganization: true,
  exported: { as: 'directoryEntries', columns: ['organization_id', 'attributes', 'created_at'], json: ['attributes'] },
};

export const SCIM_GROUPS: OrganizationTable = { name: 'scim_groups', isPerOrganization: true };

export const SCIM_MEMBERS: OrganizationTable = {
  name: 'scim_members',
  owner: 'account_id',
  isPerOrganization: true,
  exported: { as: 'directoryGroups', columns: ['organization_id', 'group_id'] },
};

export const migration: Migration = {
  name: 'scim-1',
  statements(db) {
    const { id, key } = columnTypes(db);
    // `attributes` is JSON in ASCII. Each hash is of the organization and a value, so a filter needs one short index.
    const resource = `
      id ${id} PRIMARY KEY,
      organization_id ${id},
      name_hash ${id},
      external_hash ${key(64)},
      attributes TEXT NOT NULL,
      created_at BIGINT NOT NULL,
      updated_at BIGINT NOT NULL`;
    const indexes = { order: 'organization_id, id', name_key: 'name_hash', external: 'external_hash' };
    // `kept_roles` are those that a user had when they were deactivated.
    const users = `${resource}, account_id ${id}, email_hash ${id}, kept_roles TEXT`;
    // A group that was renamed `is_stale` until its members have the roles of the new name.
    // One request at a time is its `writer`, until `busy_until`. A new one `is_unfinished` until it has its first members.
    const groups = `
      ${resource},
      is_stale SMALLINT NOT NULL DEFAULT 0,
      is_unfinished SMALLINT NOT NULL DEFAULT 0,
      writer ${id} DEFAULT '',
      busy_until BIGINT NOT NULL DEFAULT 0`;
    const members = `id ${id} PRIMARY KEY, organization_id ${id}, account_id ${id}, group_id ${id}, user_id ${id}`;
    return [
      ...createKeyTable(db, SCIM_TOKENS),
      ...createTable(db, SCIM_USERS.name, users, {
        ...indexes,
        email: 'email_hash',
        account_key: 'account_id, organization_id',
      }),
      ...createTable(db, SCIM_GROUPS.name, groups, indexes),
      ...createTable(db, SCIM_MEMBERS.name, members, {
        organization: 'organization_id',
        account: 'account_id, organization_id',
        group: 'group_id, user_id',
        user: 'user_id',
      }),
    ];
  },
};
