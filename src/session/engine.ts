import type { Telemetry } from '../telemetry/telemetry.js';
import type { Clock } from './clock.js';
import { DataCodec, NO_DATA, type Serializer } from './data/data-codec.js';
import type { Data } from './data/values.js';
import { Committer } from './records/committer.js';
import { Envelope } from './records/envelope.js';
import { GuardedStore } from './records/guarded-store.js';
import type { Measuring } from './records/measured-records.js';
import { SessionRecords } from './records/session-records.js';
import type { SessionMeta } from './records/stored-session.js';
import type { Timeouts } from './records/timeouts.js';
import { Turns } from './records/turns.js';
import type { EndReason, SessionEvents } from './session-events.js';
import type { SessionHost } from './session-host.js';

export interface EngineSettings extends Timeouts {
  readonly namespace: string;
  readonly idLength: number;
  readonly maxBytes: number;
  readonly storeTimeout: number;
  readonly defaults?: Data;
  readonly serializer?: Serializer;
  readonly encryption?: { keys: (string | Uint8Array)[] };
}

/** A login that is about to be stored. */
export interface NewLogin extends Pick<SessionMeta, 'roles' | 'notes'> {
  readonly userId: string;
  /** The session's data, unless it is what the request's own session holds. */
  readonly data?: string;
}

/** Where modules that build on sessions take part. A hook that fails stops what it announces. */
export interface SessionHooks {
  /** How many sessions the user of this login may have, or `Infinity`. */
  sessionLimit: (login: NewLogin, host: SessionHost) => number | Promise<number>;
  /** Whether the session is one of its user's own devices. */
  countsToLimit?: (session: SessionMeta, login: SessionMeta) => boolean;
  /** Set by a module that brings its own users. It goes by the id alone, as the user has no session yet. */
  findUser?: (userId: string) => Promise<unknown>;
  /** Runs before a session is bound to the device key under `key`. */
  binding?: (session: SessionMeta, key: string) => Promise<void>;
  /** Runs before sessions of one user are ended on purpose, so that nothing tied to them outlives them. */
  readonly ending: ((sessions: readonly SessionMeta[], reason: EndReason) => Promise<void>)[];
  /** Runs before all sessions of a user are revoked, or with no `userId` those of everyone. */
  readonly revoking: ((userId: string | undefined, except: SessionMeta | undefined) => Promise<void>)[];
}

/** What all sessions of one app share. */
export class Engine {
  readonly codec: DataCodec;
  readonly envelope: Envelope;
  readonly store: GuardedStore;
  readonly committer: Committer;
  readonly records: SessionRecords;
  readonly telemetry?: Telemetry;
  readonly lockTurns = new Turns();
  readonly hooks: SessionHooks = { sessionLimit: () => Infinity, ending: [], revoking: [] };
  /** The data of a new session. */
  readonly defaults: string;

  constructor(
    readonly settings: EngineSettings,
    readonly clock: Clock,
    readonly events: SessionEvents,
    measuring?: Measuring,
  ) {
    const { namespace, storeTimeout } = settings;
    this.codec = new DataCodec(settings.maxBytes, settings.serializer);
    this.envelope = new Envelope(settings.encryption?.keys);
    this.store = new GuardedStore(namespace, storeTimeout, (error) => events.emit('storeError', { error }));
    this.telemetry = measuring?.telemetry;
    this.committer = new Committer(storeTimeout, measuring?.countConflict);
    const parts = [this.store, this.envelope, this.committer, clock, settings] as const;
    this.records = measuring?.records(...parts) ?? new SessionRecords(...parts);
    this.defaults = settings.defaults ? this.codec.encode(settings.defaults) : NO_DATA;
  }

  async announceEnd(sessions: readonly SessionMeta[], reason: EndReason): Promise<void> {
    for (const hook of this.hooks.ending) await hook(sessions, reason);
  }
}
