import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { invalidArgument, messageOf } from '../../../errors.js';
import { invalidOption, isRecord } from '../../../options/checks.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { readFields } from '../../core/input/fields.js';
import { isAccountId } from '../../core/input/names.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { AuditRecorder } from './audit-recorder.js';
import { auditInput, EntryReader } from './entry-reader.js';
import { EntryWriter } from './entry-writer.js';
import { isEntryType, type AuditPage } from './entry.js';
import { transactionOf } from '../../core/database/app-transactions.js';

const MAX_DETAILS = 16_384;

interface NewEntry {
  /** Up to 64 letters, digits and `_ . : -`, such as `'order.refunded'`. */
  type: string;
  /** The account that it is about, whose owner sees it too. Default: the request's user. `null` for none. */
  accountId?: string | number | null;
  /** Default: the request's user, or the admin who is impersonating them. */
  actorId?: string | number | null;
  /** Puts it into the log of this organization too, where its admins see it. */
  organizationId?: string;
  /** Any JSON, up to 16 kB. It is removed when the account or the actor is deleted. */
  details?: Record<string, unknown>;
}

/**
 * The audit log, for your own entries and pages. Its methods check no role: that is the caller's part.
 *
 * @example
 * await log.record({ type: 'order.refunded', accountId: order.accountId, details: { orderId: order.id } });
 */
@Injectable()
export class AuditLog {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly recorder: AuditRecorder,
    private readonly writer: EntryWriter,
    private readonly reader: EntryReader,
    private readonly texts: Texts,
  ) {}

  /** The time, the actor and the IP address are filled in. `manager` joins your transaction. */
  async record(entry: NewEntry, { manager }: { manager?: EntityManager } = {}): Promise<void> {
    this.assertOn();
    if (!isRecord(entry) || !isEntryType(entry.type)) {
      throw invalidArgument(
        'record() needs a "type" of up to 64 letters, digits and _ . : -, as in { type: \'order.refunded\' }.',
      );
    }
    const outer = transactionOf(manager);
    const request = SessionRequest.current();
    await request?.load();
    const user = request?.principal?.userId ?? request?.meta?.userId;
    const usual = this.recorder.draft({ type: entry.type, accountId: isAccountId(user) ? user : undefined });
    const accountId = idOr(usual.accountId, entry.accountId, 'accountId');
    // Nothing may hide an impersonating admin.
    const actorId = request?.actorId ?? idOr(usual.actorId, entry.actorId, 'actorId');
    // In an entry that does not name them, a user's IP address would pass for another's, and outlive their account.
    const omitsUser = usual.actorId !== null && usual.actorId !== accountId && usual.actorId !== actorId;
    const draft = {
      ...usual,
      accountId,
      actorId,
      ...(omitsUser && { address: null, userAgent: null }),
      details: {
        ...usual.details,
        organizationId: this.organizationIn(entry),
        byKey: request?.token?.organization && request.token.label,
      },
      personal: checkDetails(entry.details),
    };
    await this.writer.write([draft], outer);
  }

  /** Newest first, 50 at a time. With `actorId` and another filter, a page that has a `next` may be shorter. */
  async list(
    query: { organizationId?: string; accountId?: string; actorId?: string; type?: string; after?: string } = {},
  ): Promise<AuditPage> {
    this.assertOn();
    // As in `org?.id`, it would otherwise give the log of the whole site.
    if (Object.hasOwn(Object(query) as object, 'organizationId'))
      this.organizationIn({ organizationId: query.organizationId ?? '' });
    const fields = await readFields(this.texts, query, auditInput);
    return this.reader.list({ ...fields, organizationId: this.organizationIn(query) });
  }

  private organizationIn({ organizationId }: { organizationId?: unknown }): string | undefined {
    if (organizationId === undefined) return undefined;
    if (!this.settings.organizations) throw invalidOption('organizations', 'is needed for "organizationId".');
    if (typeof organizationId === 'string' && /^[\da-f-]{36}$/.test(organizationId)) return organizationId;
    throw invalidArgument('"organizationId" must be the id of an organization.');
  }

  private assertOn(): void {
    if (!this.settings.audit) throw invalidOption('audit', 'is needed by AuditLog. Set it to true.');
  }
}

function idOr(usual: string | null, given: unknown, name: string): string | null {
  if (given === undefined) return usual;
  const id = typeof given === 'number' ? String(given) : given;
  if (id === null || isAccountId(id)) return id;
  throw invalidArgument(`"${name}" must be the id of an account, or null.`);
}

function checkDetails(details: unknown = {}): Record<string, unknown> {
  if (!isRecord(details)) throw invalidArgument('"details" must be an object.');
  let json: string;
  try {
    json = toAsciiJson(details);
  } catch (error) {
    throw invalidArgument(`"details" must be JSON: ${messageOf(error)}`);
  }
  if (json.length > MAX_DETAILS)
    throw invalidArgument(`"details" may have ${MAX_DETAILS} bytes as JSON, but has ${json.length}.`);
  return details;
}
