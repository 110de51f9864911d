import { randomBytes } from 'node:crypto';
import { toAsciiJson } from '../../core/account/account-rows.js';
import type { BigIntColumn, Columns } from '../../core/database/statements.js';
import { emailKey, isAccountId } from '../../core/input/names.js';
import { sha256 } from '../../core/session-port.js';

export const SOURCES = ['request', 'key', 'impersonation', 'cli', 'app'] as const;

/** One entry of the audit log. */
export interface AuditEntry {
  id: string;
  /** The name of the event, such as `'login'`, or your own. */
  type: string;
  /** The account that it is about. */
  accountId: string | null;
  /** Who did it. During an impersonation it is the admin. `null` for a guest, the command line or a timer. */
  actorId: string | null;
  /** `'key'` is a request with an API key, and `'app'` is code outside any request. */
  source: (typeof SOURCES)[number];
  at: Date;
  /** The IP address. */
  address: string | null;
  userAgent: string | null;
  /** How a login or a confirmation was proven, such as `'password'`. */
  method: string | null;
  details: Record<string, unknown>;
}

export interface AuditPage {
  entries: AuditEntry[];
  /** Pass it as `after` to get older entries. */
  next: string | null;
}

/** An entry that has yet to be written. What is `personal` is removed when its account or its actor is deleted. */
export interface Draft extends Pick<AuditEntry, 'type' | 'accountId' | 'actorId' | 'source' | 'address' | 'userAgent'> {
  readonly time: number;
  /** For an entry about an invitation: its `inviteeKey()`. */
  readonly invitee?: string;
  readonly details: Record<string, unknown>;
  readonly personal: Record<string, unknown>;
}

export interface Row {
  id: string;
  type: string;
  account_id: string | null;
  actor_id: string | null;
  source: AuditEntry['source'];
  created_at: BigIntColumn;
  address: string | null;
  details: string | null;
  personal: string | null;
}

export const COLUMNS = 'id, type, account_id, actor_id, source, created_at, address, details, personal';

/** Stands in `account_id` for someone who is invited, until they have an account. No account's id has a `~`. */
export const inviteeKey = (email: string): string => `~${sha256(emailKey(email)).slice(0, 32)}`;

export const isEntryType = (value: unknown): value is string =>
  typeof value === 'string' && /^[a-z][\w.:-]{0,63}$/i.test(value);

/** Every id of that time or later sorts after this. */
export const firstIdAt = (time: number): string => Math.max(time, 0).toString(16).padStart(12, '0');

let last = { time: 0, count: 0 };

/** The count keeps the entries of one millisecond in order. */
function newId(time: number): string {
  last = { time, count: time === last.time ? last.count + 1 : 0 };
  return firstIdAt(time) + last.count.toString(16).padStart(4, '0') + randomBytes(6).toString('hex');
}

function toJson(value: object): string | null {
  const json = toAsciiJson(value);
  return json === '{}' ? null : json;
}

export function toRow(draft: Draft, withPersonal: boolean): Columns & Row {
  const { type, source, time, address, userAgent, details, personal } = draft;
  return {
    id: newId(time),
    type,
    actor_id: draft.actorId,
    source,
    created_at: time,
    account_id: draft.accountId ?? draft.invitee ?? null,
    // A proxy's header may hold anything, and the column takes only ASCII.
    address: withPersonal ? (address?.replace(/[^ -~]/g, '?') ?? null) : null,
    details: toJson(details),
    personal: withPersonal
      ? toJson({ userAgent: userAgent ?? undefined, details: toJson(personal) ? personal : undefined })
      : null,
  };
}

export function toEntry(row: Row): AuditEntry {
  const { method = null, ...details } = JSON.parse(row.details ?? '{}') as { method?: string };
  const personal = JSON.parse(row.personal ?? '{}') as { userAgent?: string; details?: object };
  const accountId = isAccountId(row.account_id) ? row.account_id : null;
  return {
    id: row.id,
    type: row.type,
    accountId,
    actorId: row.actor_id,
    source: row.source,
    at: new Date(Number(row.created_at)),
    address: row.address,
    userAgent: personal.userAgent ?? null,
    method,
    details: { ...details, ...personal.details },
  };
}
