import { setImmediate as nextTurn } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { sqlErrorIn, Statements } from '../../core/database/statements.js';
import type { Table } from '../../core/database/table.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { tieName } from './access.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { OrganizationSteps, type Acting } from './organization-steps.js';
import { summarize, type OrganizationSummary } from './organization.js';
import { INVITATIONS, ORGANIZATIONS, REMAINS } from './tables.js';

/** As many rows as one transaction has time for. */
const BATCHES_IN_STEP = 10;

interface Round {
  removed: number;
  isCutShort: boolean;
}

/** Deletes organizations, with their rows in every table. */
@Injectable()
export class OrganizationRemoval implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly sessions: Sessions,
    private readonly steps: OrganizationSteps,
    private readonly invitations: OrganizationInvitationRows,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async remove(id: string, by?: Acting): Promise<void> {
    await this.steps
      .run(id, { by }, ({ tx, organization }) => this.removeIn(tx, organization, BATCHES_IN_STEP))
      .catch((error: unknown) => {
        const cause = sqlErrorIn(error);
        throw cause?.referenced ? this.texts.refuse('ORGANIZATION_IN_USE', { cause }) : error;
      });
  }

  /**
   * Every read joins the organization's own row, so the others are dead once that is gone. Those beyond `maxBatches` are
   * deleted after the commit. A row notes that, in case the process ends.
   */
  async removeIn(tx: Transaction, organization: OrganizationSummary, maxBatches: number): Promise<void> {
    const { id } = organization;
    await tx.runHook('onOrganizationDelete', this.settings.hooks.onOrganizationDelete, {
      organization: summarize(organization),
    });
    this.events.emit('organizationDeleted', { organization: summarize(organization) }, tx);
    await tx.delete(ORGANIZATIONS, { id });
    tx.afterCommit(() => this.sessions.checkSockets(tieName(id)));
    if (!(await this.deleteRows(id, tx, maxBatches)).isCutShort) return;
    await tx.insert(REMAINS, { id });
    tx.afterCommit(() =>
      this.background.runDetached('Deleting an organization', () => this.finish(id, () => !this.background.isClosing)),
    );
  }

  async sweep(goOn: () => boolean): Promise<number> {
    let removed = 0;
    for (const { id } of await this.db.select<{ id: string }>(REMAINS, 'id', 'LIMIT 100', []))
      removed += await this.finish(id, goOn);
    return removed;
  }

  private async finish(id: string, goOn: () => boolean): Promise<number> {
    let removed = 0;
    let round: Round;
    do {
      // SQLite answers at once, so no request would get a turn until all rows are gone.
      await nextTurn();
      round = await this.deleteRows(id, this.db, BATCHES_IN_STEP, goOn);
      removed += round.removed;
      // A batch that deletes nothing is no sign of the end, as another instance may have taken the same rows.
    } while (round.isCutShort || (goOn() && (await this.hasRows(id))));
    if (goOn()) await this.db.delete(REMAINS, { id });
    return removed;
  }

  private async hasRows(id: string): Promise<boolean> {
    for (const table of await this.tables(this.db))
      if ((await this.db.select(table, 'id', 'WHERE organization_id = ? LIMIT 1', [id])).length > 0) return true;
    return false;
  }

  private async tables(sql: Statements): Promise<Table[]> {
    const others = (await this.db.tables(sql)).filter((table) => 'isPerOrganization' in table && table !== INVITATIONS);
    // Invitations go first, as a queue stops sending their mail only once their links are gone.
    return [INVITATIONS, ...others];
  }

  private async deleteRows(id: string, sql: Statements, maxBatches: number, goOn = () => true): Promise<Round> {
    let removed = 0;
    let batches = 0;
    const hasTurn = (): boolean => goOn() && ++batches <= maxBatches;
    for (const table of await this.tables(sql)) {
      const before = batches;
      const count = await (table === INVITATIONS
        ? this.invitations.removeAllOf(id, sql, hasTurn)
        : sql.deleteAll(table, 'organization_id = ?', [id], hasTurn));
      if (batches > maxBatches) return { removed: removed + count, isCutShort: true };
      // An empty table costs no batch, or the tables behind many empty ones would never be reached.
      if (count === 0) batches = before;
      removed += count;
    }
    return { removed, isCutShort: false };
  }
}
