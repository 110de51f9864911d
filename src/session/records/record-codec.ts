import type { SessionRecord } from '../../stores/session-store.js';
import { NO_DATA } from '../data/data-codec.js';
import type { Data } from '../data/values.js';
import { ownerOf } from '../ids.js';
import { Damaged, isCommitList } from './damage.js';
import { Envelope } from './envelope.js';
import type { Forwarding, SessionMeta, StoredSession } from './stored-session.js';
import { expiryOf, type Timeouts } from './timeouts.js';

const GRACE = 30_000;
/** How long a slow request can still follow its session to a new id. */
const FORWARDING_LIFETIME = 600_000;
const DAY = 86_400_000;
/** No id has this hash. */
const NOWHERE = '0'.repeat(64);
/** For what holds no secret, and must not lock its visitor out when an encryption key is retired. */
const UNENCRYPTED = new Envelope();

/** Turns sessions and forwardings into what a store keeps, and back. */
export class RecordCodec {
  constructor(
    private readonly envelope: Envelope,
    private readonly timeouts: Timeouts,
  ) {}

  encode({ key, version, commits, meta, data }: StoredSession): SessionRecord {
    const payload = this.envelope.seal(key, { meta, commits }, data);
    return { key, version, owner: ownerIn(meta), expiresAt: expiryOf(meta, this.timeouts), marker: false, payload };
  }

  decode({ key, version, payload }: SessionRecord): { session: StoredSession; values?: Data } {
    const { header, data, values } = this.envelope.openWhole<Partial<StoredSession>>(key, payload);
    const { meta, commits } = header;
    if (!isWhole(meta) || !isCommitList(commits)) throw new Damaged();
    return { session: { key, version, commits, meta, data }, values };
  }

  /** Another instance may be able to read what this one cannot, so revocation gets a timed-out stand-in to delete. */
  decodeListed(record: SessionRecord, userId: string): StoredSession {
    try {
      return this.decode(record).session;
    } catch {
      const meta = { handle: `unreadable-${record.version}`, createdAt: 0, touchedAt: 0, idleTimeout: 0, userId };
      return { key: record.key, version: record.version, commits: [], meta, data: NO_DATA };
    }
  }

  encodeForwarding(from: StoredSession, to: StoredSession, mode: Forwarding['mode'], now: number): SessionRecord {
    const header: Forwarding = { mode, to: to.key, graceUntil: now + GRACE, userId: to.meta.userId };
    return {
      key: from.key,
      version: to.version,
      owner: ownerIn(from.meta),
      expiresAt: now + FORWARDING_LIFETIME,
      marker: true,
      payload: this.envelope.seal(from.key, header),
    };
  }

  /**
   * Tells a session's client that the limit has ended it. Earlier releases read it as a forwarding to a session that is
   * gone. It has no owner, so it does not slow the listing of the user's sessions.
   */
  encodePushedOut({ key, meta }: StoredSession, version: number, now: number): SessionRecord {
    const header: Forwarding = { mode: 'moved', to: NOWHERE, graceUntil: 0, endedBy: 'limit' };
    // A remembered device would have outlasted its session, so even a short session's marker stays for a day.
    const expiresAt = Math.min(Math.max(expiryOf(meta, this.timeouts), now + DAY), now + 30 * DAY);
    return { key, version, owner: null, expiresAt, marker: true, payload: UNENCRYPTED.seal(key, header) };
  }

  decodeForwarding({ key, payload }: SessionRecord): Forwarding {
    const { header } = this.envelope.open<Forwarding>(key, payload);
    const { mode, to, graceUntil } = header as Partial<Forwarding>;
    const leadsOn = typeof to === 'string' && /^[\da-f]{64}$/.test(to);
    if (typeof mode !== 'string' || !leadsOn || typeof graceUntil !== 'number') throw new Damaged();
    return header;
  }
}

const isWhole = (meta: SessionMeta | undefined): meta is SessionMeta =>
  typeof meta?.handle === 'string' &&
  typeof meta.createdAt === 'number' &&
  typeof meta.touchedAt === 'number' &&
  typeof (meta.userId ?? '') === 'string' &&
  Array.isArray(meta.roles ?? []) &&
  Array.isArray(meta.flash ?? []) &&
  (meta.flash?.every(Array.isArray) ?? true);

const ownerIn = ({ userId }: SessionMeta): string | null => (userId === undefined ? null : ownerOf(userId));
