import { LatchkeyError } from '../errors.js';
import { attachContext } from '../http/context/find-context.js';
import { RequestContext } from '../http/context/request-context.js';
import type { AppRequest } from '../http/context/request-facts.js';
import type { MaybeWork } from '../http/context/runtime.js';
import type { SessionSlot } from '../http/context/session-slot.js';
import { requestForMessage } from './handshake.js';
import type { SocketSession } from './socket-session.js';

export const socketEnded = (): LatchkeyError =>
  new LatchkeyError('SESSION_ENDED', 'The session that opened this socket has ended. Connect again.', 401);

/** One message of a socket, which has its session as a request does: loaded afresh, and saved before the answer. */
export class MessageContext extends RequestContext {
  /** The socket as the app knows it, for `contextOf()`. */
  readonly client: object;
  /** Where the app's guards put their `user`. */
  appRequest: AppRequest;
  private judged = false;
  private answered = false;
  private savingLate = false;

  constructor(readonly socket: SocketSession) {
    const request = requestForMessage(socket.runtime, socket.handshake, () => this.appRequest.user);
    super(socket.runtime, request, undefined);
    this.client = socket.client;
    this.appRequest = socket.handshake as AppRequest;
    attachContext(request, this);
    for (const hook of this.runtime.hooks.opened) hook(this);
  }

  /** The client chooses the path of a handshake, so it decides nothing. */
  override get isExcluded(): boolean {
    return false;
  }

  /** Loads the session before the handler is known, unless `autoStart` leaves that to its decorators. */
  start(always = this.runtime.settings.autoStart): MaybeWork {
    if (this.socket.isGuest) return this.main.load(undefined);
    return always ? this.main.ensureLoaded()?.then(() => this.judge()) : undefined;
  }

  assertLive(): void {
    if (this.socket.hasEnded) throw socketEnded();
  }

  override noteUse(slot: SessionSlot): void {
    if (slot === this.main && !this.judged) {
      this.judge();
      this.assertLive();
    }
    if (this.answered) this.saveLate();
  }

  /** Saves what is left, and gives back the lock. Whatever the handler has left running is saved as it goes. */
  async finish(): Promise<void> {
    await this.commitUnattended(true);
    this.answered = true;
    this.noteLogout();
  }

  private judge(): void {
    const { state, scope } = this.main;
    if (this.judged || state.chosen || scope || !this.isLoaded()) return;
    this.judged = true;
    this.socket.noteFound(state.stored);
  }

  /** A store that is down says nothing of the session, and is reported when the handler uses it. */
  private isLoaded(): boolean {
    try {
      this.main.assertLoaded();
      return true;
    } catch {
      return false;
    }
  }

  private noteLogout(): void {
    if (this.main.state.delivery === 'expire') this.socket.noteFound(undefined);
  }

  private saveLate(): void {
    if (this.savingLate) return;
    this.savingLate = true;
    setImmediate(() => {
      void this.commitUnattended(false).then(() => {
        this.savingLate = false;
        this.noteLogout();
      });
    });
  }
}
