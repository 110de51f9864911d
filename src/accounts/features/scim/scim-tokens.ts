import { Inject, Injectable } from '@nestjs/common';
import { placeholders } from '../../../sql/sql-database.js';
import { AccountEvents } from '../../core/account/account-events.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { BatchedReads } from '../../core/database/batched-reads.js';
import { Statements } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { Addition, FeatureHooks } from '../../core/feature-hooks.js';
import { Sessions } from '../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { findKey, listKeys, newKey } from '../api-keys/key-rows.js';
import type { KeyColumns } from '../api-keys/key-table.js';
import { KeyUses } from '../api-keys/key-uses.js';
import { keyAdditions } from '../organization-keys/key-additions.js';
import { type Acting, OrganizationSteps } from '../organizations/organization-steps.js';
import { summarize } from '../organizations/organization.js';
import { ORGANIZATIONS } from '../organizations/tables.js';
import { Secrets } from '../two-factor/secrets.js';
import { unauthorized } from './protocol/scim-error.js';
import { SCIM_TOKENS } from './tables.js';

const PREFIX = 'lks_';
/** Enough to put a new one in place before the old one goes. */
const MAX_TOKENS = 5;

export interface ScimToken {
  /** It is no credential. The token has it after `lks_`. */
  id: string;
  createdAt: Date;
  /** Exact to within a minute. */
  lastUsedAt: Date | null;
}

/** Whose request it is. */
export interface Directory {
  readonly organizationId: string;
  readonly tokenId: string;
}

type Row = KeyColumns & Record<'id' | 'organization_id', string>;

/** The tokens with which an organization's directory calls SCIM. They open nothing else, and only their hashes are stored. */
@Injectable()
export class ScimTokens implements FeatureHooks {
  private readonly rows: BatchedReads<Row>;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly sessions: Sessions,
    private readonly steps: OrganizationSteps,
    private readonly uses: KeyUses,
    private readonly secrets: Secrets,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {
    this.rows = new BatchedReads(db, sessions, 'scim_token', async (ids) => {
      const rows = await db.read<Row>(
        (it) =>
          `SELECT t.id, organization_id, key_hash, permissions, used_at, expires_at FROM ${it.table(SCIM_TOKENS.name)} t ` +
          `JOIN ${it.table(ORGANIZATIONS.name)} o ON o.id = t.organization_id WHERE t.id IN (${placeholders(ids.length)})`,
        ids,
      );
      return new Map(rows.map((row) => [row.id, row]));
    });
  }

  onModuleInit(): void {
    if (this.settings.scim) this.secrets.writingKey('scim');
  }

  async authenticate(token: string): Promise<Directory> {
    const row = await findKey(PREFIX, token, this.rows, this.sessions.clock);
    if (!row) throw unauthorized();
    this.uses.note(SCIM_TOKENS, row.id, row);
    return { organizationId: row.organization_id, tokenId: row.id };
  }

  /** For a step, which may have waited while the token was revoked. */
  async requireLive({ tokenId }: Directory, tx: Transaction): Promise<void> {
    if ((await tx.find(SCIM_TOKENS, 'id', { id: tokenId })).length === 0) throw unauthorized();
  }

  /** Newest first. */
  async list(id: string, sql: Statements = this.db): Promise<ScimToken[]> {
    const { keys } = await listKeys(sql, SCIM_TOKENS, { organization_id: id }, this.sessions.clock.now());
    return keys.map((key) => ({ id: key.id, createdAt: key.createdAt, lastUsedAt: key.lastUsedAt }));
  }

  additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    const keys = { kind: 'scimToken', table: SCIM_TOKENS } as const;
    return keyAdditions(this.db, this.texts, keys, id, this.sessions.clock.now());
  }

  create(id: string, by?: Acting): Promise<{ id: string; token: string }> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      if ((await this.list(id, tx)).length >= MAX_TOKENS)
        throw this.texts.refuse('TOO_MANY_KEYS', { text: 'scim.tooMany', values: { max: MAX_TOKENS } });
      const made = newKey(
        PREFIX,
        { name: '', expiresIn: undefined, permissions: [] },
        Math.floor(this.sessions.clock.now()),
      );
      await tx.insert(SCIM_TOKENS, { ...made.columns, organization_id: id });
      this.events.emit('scimTokenCreated', { organization: summarize(organization), keyName: PREFIX + made.id }, tx);
      return { id: made.id, token: made.key };
    });
  }

  revoke(id: string, tokenId: unknown, by?: Acting): Promise<void> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const token = (await this.list(id, tx)).find((it) => it.id === tokenId);
      if (!token) throw this.texts.refuse('KEY_NOT_FOUND', { text: 'scim.gone' });
      await tx.delete(SCIM_TOKENS, { id: token.id });
      this.events.emit('scimTokenRevoked', { organization: summarize(organization), keyName: PREFIX + token.id }, tx);
    });
  }
}
