import { NEVER } from '../../session/clock.js';
import type { Engine } from '../../session/engine.js';
import { sha256 } from '../../session/ids.js';

/** The old app may go on extending its session, so a mark lasts as long as browsers keep a cookie. */
const MARK_LIFETIME = 400 * 86_400_000;

/** Says that an old session is used up. The names are part of the stored format. */
export interface Mark {
  /** With the old cookie it gives the new id, which is stored nowhere. None: there is no new session. */
  readonly salt?: string;
  /** Until then, requests that left with the old cookie are led to the new session. */
  readonly graceUntil?: number;
}

// No session id has a space, so these keys meet no session's.
export const markKey = (kind: string, oldId: string): string => sha256(`legacy ${kind} ${oldId}`);
const barKey = (userId: string | undefined): string => sha256(`legacy barred ${JSON.stringify(userId ?? null)}`);

/** What the session store remembers of old sessions, for all instances. */
export class LegacyMarks {
  constructor(private readonly engine: Engine) {}

  async find(key: string): Promise<Mark | undefined> {
    const record = await this.engine.store.load(key);
    try {
      return record && this.engine.envelope.open<Mark>(key, record.payload).header;
    } catch {
      // Its encryption key has been retired, so its grace time is long over.
      return {};
    }
  }

  /** Of parallel calls for one old session, one gives `true`. */
  put(key: string, mark: Mark, oldExpiry = 0): Promise<boolean> {
    return this.create(key, mark, Math.max(oldExpiry, this.engine.clock.now()) + MARK_LIFETIME);
  }

  /** With no `userId`, it holds for everyone. It never ends, as an old session does not say when its user logged in. */
  async forbidAdoption(userId: string | undefined): Promise<void> {
    await this.create(barKey(userId), {}, NEVER);
  }

  async isBarred(userId: string | undefined): Promise<boolean> {
    const keys = new Set([barKey(undefined), barKey(userId)]);
    const bars = await Promise.all([...keys].map((key) => this.engine.store.load(key)));
    return bars.some((bar) => bar !== undefined);
  }

  private create(key: string, mark: Mark, until: number): Promise<boolean> {
    const { store, envelope } = this.engine;
    const expiresAt = Math.ceil(Math.min(until, NEVER));
    return store.create({ key, version: 1, owner: null, marker: true, expiresAt, payload: envelope.seal(key, mark) });
  }
}
