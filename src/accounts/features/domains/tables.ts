import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable } from '../../core/database/table.js';
import { emailKey } from '../../core/input/names.js';
import { sha256 } from '../../core/session-port.js';
import type { OrganizationTable } from '../organizations/tables.js';

export const DOMAINS: OrganizationTable = { name: 'domains', isPerOrganization: true };

export const GROUP_ROLES: OrganizationTable = { name: 'group_roles', isPerOrganization: true };

/** The accounts that an organization has let in by its identity provider or its directory, even if they have left since. */
export const PROVISIONED: OrganizationTable = {
  name: 'provisioned_accounts',
  owner: 'account_id',
  isPerOrganization: true,
  exported: { as: 'provisionedBy', columns: ['organization_id', 'is_made', 'created_at'] },
};

/** Hashes of the addresses and subjects that a directory has deactivated, and of the addresses of leavers without an account. */
export const BARRED: OrganizationTable = { name: 'barred_addresses', isPerOrganization: true };

/** The id of the one row that an organization can have about something. */
export const rowId = (organizationId: string, about: string): string => sha256(`${organizationId} ${about}`);

export const emailHash = (organizationId: string, address: string): string => rowId(organizationId, emailKey(address));

export const migration: Migration = {
  name: 'domains-1',
  statements(db) {
    const { id, key, text } = columnTypes(db);
    const start = `id ${id} PRIMARY KEY, organization_id ${id}`;
    const organization = 'organization_id';
    // `proven` repeats the name once that is proven, so that only one organization can hold it.
    const domains = `${start}, name ${key(255)} NOT NULL, proven ${key(255)}, proof ${id}`;
    // `identity_hash` is of a connection, its issuer and a subject.
    const provisioned = `${start},
      account_id ${id},
      is_made SMALLINT NOT NULL,
      connection_id ${key(64)},
      identity_hash ${key(64)},
      created_at BIGINT NOT NULL`;
    return [
      ...createTable(db, DOMAINS.name, domains, { organization, proven_key: 'proven' }),
      ...createTable(db, GROUP_ROLES.name, `${start}, group_name ${text} NOT NULL, role_name ${text} NOT NULL`, {
        organization,
      }),
      ...createTable(db, PROVISIONED.name, provisioned, {
        organization,
        account: 'account_id',
        id_key: 'identity_hash',
      }),
      ...createTable(db, BARRED.name, start, { organization }),
    ];
  },
};
