import type { Migration } from '../../../sql/migrations.js';
import { type Table, columnTypes, createTable } from '../../core/database/table.js';
import type { OrganizationTable } from '../organizations/tables.js';

export const CLIENTS: Table = { name: 'oauth_clients', expiry: 'expires_at' };

export const GRANTS: OrganizationTable = {
  name: 'oauth_grants',
  owner: 'account_id',
  expiry: 'expires_at',
  isPerOrganization: true,
};

/** Codes, access tokens and refresh tokens. Every read joins the grant, so they are dead once that is gone. */
export const TOKENS: OrganizationTable = {
  name: 'oauth_tokens',
  owner: 'account_id',
  expiry: 'expires_at',
  isPerOrganization: true,
};

/** An expired one is kept for a while, so that its device can be told so. */
export const DEVICE_CODES: Table = { name: 'oauth_device_codes', expiry: 'expires_at', keptFor: 600_000 };

export const migration: Migration = {
  name: 'oauth-1',
  statements(db) {
    const { id, key, text } = columnTypes(db);
    // `settings`, `proof` and `details` are JSON in ASCII. A client that an admin has added does not expire. One that is
    // named by a `url` has the hash of that as its id.
    const clients = `
      id ${id} PRIMARY KEY,
      url VARCHAR(255),
      name ${text} NOT NULL,
      is_verified SMALLINT NOT NULL,
      secret_hash ${key(64)},
      settings TEXT NOT NULL,
      created_at BIGINT NOT NULL,
      read_at BIGINT NOT NULL,
      expires_at BIGINT`;
    const grants = `
      id ${id} PRIMARY KEY,
      account_id ${id},
      organization_id ${key(64)},
      client_id ${id},
      stamp ${id},
      scope TEXT NOT NULL,
      resource TEXT NOT NULL,
      proof TEXT NOT NULL,
      created_at BIGINT NOT NULL,
      used_at BIGINT NOT NULL,
      expires_at BIGINT NOT NULL`;
    // The ids of tokens and of device codes are their hashes.
    const tokens = `
      id ${id} PRIMARY KEY,
      account_id ${id},
      organization_id ${key(64)},
      grant_id ${id},
      kind ${id},
      scope TEXT NOT NULL,
      details TEXT,
      is_spent SMALLINT NOT NULL,
      created_at BIGINT NOT NULL,
      expires_at BIGINT NOT NULL`;
    const deviceCodes = `
      id ${id} PRIMARY KEY,
      user_code_hash ${id},
      client_id ${id},
      scope TEXT NOT NULL,
      resource TEXT NOT NULL,
      entered_by ${id},
      status ${id},
      grant_id ${key(64)},
      expires_at BIGINT NOT NULL`;
    const owners = { account: 'account_id', organization: 'organization_id', expiry: 'expires_at' };
    return [
      ...createTable(db, CLIENTS.name, clients, { order: 'is_verified, id', expiry: 'expires_at' }),
      ...createTable(db, GRANTS.name, grants, { ...owners, client: 'client_id, id' }),
      ...createTable(db, TOKENS.name, tokens, { ...owners, grant: 'grant_id' }),
      ...createTable(db, DEVICE_CODES.name, deviceCodes, { user_key: 'user_code_hash', expiry: 'expires_at' }),
    ];
  },
};
