import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../../errors.js';
import type { Cause, Occurrence } from '../../core/account/account-events.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { isAccountId } from '../../core/input/names.js';
import { noteOf } from '../../core/login/notes.js';
import { actorIdOf, SessionRequest, Sessions, type EndReason, type SessionMeta } from '../../core/session-port.js';
import type { Route } from '../../core/web/route.js';
import { EntryWriter } from './entry-writer.js';
import type { Draft } from './entry.js';
import { detailsOf } from './facts.js';
import { FloodLimits } from './flood-limits.js';
import { ImpersonationEnds, STOPPED } from './impersonation-ends.js';
import { AUDIT } from './tables.js';

/** These change nothing. A throttled login is recorded as a failed one. */
const IGNORED = new Set(['throttled', 'mailFailed']);
/** Their actor has proven the account, whoever was logged in on that browser, unless the gate says `by` whom. */
const LOGINS = new Set(['login', 'authenticated', 'secondFactorAsked']);

/** Turns what happens into entries: it finds the actor, and decides how each is written. */
@Injectable()
export class AuditRecorder implements FeatureHooks {
  private readonly logger = new Logger('Latchkey');
  private outsideRequests: Draft['source'] = 'app';

  constructor(
    private readonly db: AccountsDatabase,
    private readonly writer: EntryWriter,
    private readonly limits: FloodLimits,
    private readonly ends: ImpersonationEnds,
    private readonly background: Background,
    private readonly sessions: Sessions,
    private readonly features: Features,
  ) {}

  /** A command may not know the app's options, so it goes by whether the table exists. */
  async startForCommandLine(): Promise<void> {
    this.outsideRequests = 'cli';
    const { hooks } = this.features;
    if (!hooks.includes(this) && (await this.db.tables()).includes(AUDIT)) hooks.push(this);
  }

  recordIn(tx: Transaction | undefined, occurrence: Occurrence): void {
    if (IGNORED.has(occurrence.type)) return;
    if (tx) this.writer.add(this.draft(occurrence), tx);
    else this.background.run('Writing to the audit log', () => this.record(occurrence));
  }

  async record(occurrence: Occurrence): Promise<void> {
    const draft = this.draft(occurrence);
    if (this.causeOf(draft.type) === 'anyone') {
      // A known account takes more queries than an unknown name, which the time of the answer must not show.
      return this.background.runInUniformTime(
        'Writing to the audit log',
        async () => {
          const admitted = await this.limits.admit(draft);
          if (admitted) await this.writer.write([admitted]);
        },
        { mayMail: false },
      );
    }
    await this.write([draft]);
  }

  /** An entry with the time, and with what the current request says of its actor. */
  draft(occurrence: Occurrence): Draft {
    const request = SessionRequest.current();
    const { address = null, userAgent = null } = request?.client ?? {};
    const actorId = request && actorOf(request, occurrence, this.causeOf(occurrence.type));
    return {
      type: occurrence.type,
      accountId: occurrence.accountId ?? null,
      address,
      userAgent,
      // The app's other users may have ids of any kind.
      actorId: isAccountId(actorId) ? actorId : null,
      source: request ? sourceOf(request) : this.outsideRequests,
      time: Math.floor(this.sessions.clock.now()),
      ...detailsOf(occurrence),
    };
  }

  async revokingSessions(userId: string | undefined): Promise<void> {
    if (userId !== undefined) return;
    const draft = this.draft({ type: 'sessionRevoked', accountId: undefined, facts: { reason: 'everyone' } });
    await this.write([draft], () => this.ends.closeOpen(() => true, draft));
  }

  async sessionsEnding(sessions: readonly SessionMeta[], reason: EndReason): Promise<void> {
    // A login that replaces a session has its own entry.
    if (reason === 'login') return;
    const ofAccounts = sessions.filter(({ userId }) => isAccountId(userId));
    if (ofAccounts.length > 0) await this.write(ofAccounts.map((session) => this.draft(endOf(session, reason))));
  }

  private async write(drafts: Draft[], more?: () => Promise<void>): Promise<void> {
    const writeAll = async (): Promise<void> => {
      const others = drafts.filter(({ type }) => type !== STOPPED);
      if (others.length > 0) await this.writer.write(others);
      for (const draft of drafts) if (draft.type === STOPPED) await this.ends.write(draft);
      await more?.();
    };
    await writeAll().catch((error: unknown) => {
      const types = [...new Set(drafts.map(({ type }) => type))];
      if (types.some((type) => this.causeOf(type) !== 'ending')) throw error;
      for (const type of types)
        this.logger.error(`The audit log lacks a "${type}" entry: ${JSON.stringify(messageOf(error))}`);
    });
  }

  private causeOf(type: string): Cause | undefined {
    return this.features.all.find(({ causes = {} }) => Object.hasOwn(causes, type))?.causes?.[type];
  }
}

function endOf(session: SessionMeta, reason: EndReason): Occurrence {
  const accountId = session.userId;
  const impersonatorId = actorIdOf(session);
  if (impersonatorId !== undefined)
    return { type: STOPPED, accountId, facts: { reason, impersonatorId, expiresAt: noteOf(session, 'actorUntil') } };
  if (reason === 'logout' || reason === 'destroy') return { type: 'logout', accountId };
  return { type: 'sessionRevoked', accountId, facts: reason === 'limit' ? { reason } : {} };
}

function actorOf(
  request: SessionRequest,
  { type, accountId, facts }: Occurrence,
  cause: Cause | undefined,
): string | undefined {
  if (request.actorId !== undefined) return request.actorId;
  if (LOGINS.has(type)) return (facts as { by?: string } | undefined)?.by ?? accountId;
  const userId = request.principal?.userId ?? request.meta?.userId;
  // On a route for anyone a link or a provider opens the account, whoever else is logged in on that browser.
  const isOpenRoute = (request.routeTag as Route | undefined)?.access === 'anyone';
  const isBystander = isOpenRoute && cause !== 'anyone' && accountId !== undefined && userId !== accountId;
  return (isBystander ? undefined : userId) ?? (cause === 'owner' ? accountId : undefined);
}

function sourceOf({ actorId, token }: SessionRequest): Draft['source'] {
  if (actorId !== undefined) return 'impersonation';
  return token ? 'key' : 'request';
}
