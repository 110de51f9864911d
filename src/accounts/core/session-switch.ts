import type { Notes } from '../../auth/proof.js';
import { sessionEnded } from '../../errors.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { keyOf, randomToken } from '../../session/ids.js';
import type { SessionMeta, StoredSession } from '../../session/records/stored-session.js';
import { isTouchDue } from '../../session/records/timeouts.js';
import { about } from '../../session/session-events.js';
import { newMeta } from '../../session/working-copy.js';

/** Takes a client to another user's session, and back to its own. */
export class SessionSwitch {
  constructor(private readonly context: RequestContext) {}

  /**
   * Gives the client a new, empty session of this user, and leaves the present one stored as it is. This is no login,
   * so it pushes out none of the user's own sessions. Call it within `act()`.
   */
  async toNewSession(userId: string, notes: Notes, lifetime: number): Promise<void> {
    const { main } = this.context;
    const { state } = main;
    const { engine } = state;
    main.assertCanSignIn();
    await state.commit();
    const id = randomToken(engine.settings.idLength);
    const meta = { ...newMeta(engine), ...main.bindingOfLogin(false), userId, notes, absoluteTimeout: lifetime };
    const session = await engine.records.create(keyOf(id, main.scope), { meta, data: engine.defaults });
    if (!session) throw sessionEnded();
    state.switchTo(id, session);
    state.issueId();
    engine.events.emit('created', { ...about(session.meta), id });
  }

  /** Keeps the session that `toNewSession()` has left from timing out as idle. Gives nothing if it has ended. */
  async keepAlive(userId: string, handle: string): Promise<SessionMeta | undefined> {
    const { records, settings, clock } = this.context.runtime.engine;
    const session = await this.findLive(userId, handle);
    if (session && isTouchDue(session.meta, settings, clock.now())) await records.touch(session);
    return session?.meta;
  }

  /** Ends the present session, and gives the client the one that it had left, under a new id. Call it within `act()`. */
  async back(userId: string, handle: string): Promise<void> {
    const { main } = this.context;
    const { state } = main;
    const { records, settings, events } = state.engine;
    main.assertCanSignIn();
    const [present, left] = [state.stored, await this.findLive(userId, handle)];
    if (!present || !left) throw sessionEnded();
    await records.end(present);
    events.emit('destroyed', { ...about(present.meta), id: state.id, reason: 'destroy' });
    const id = randomToken(settings.idLength);
    state.switchTo(id, await records.move(left, keyOf(id, main.scope), 'cut', (current) => current));
    state.issueId();
  }

  private async findLive(userId: string, handle: string): Promise<StoredSession | undefined> {
    const { records } = this.context.runtime.engine;
    return (await records.listFor(userId)).find((it) => it.meta.handle === handle && records.isLive(it));
  }
}
