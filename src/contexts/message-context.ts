import type { IncomingMessage } from 'node:http';
import { LatchkeyError } from '../errors.js';
import { attachContext } from '../http/context/find-context.js';
import { RequestContext, type RequestSlot } from '../http/context/request-context.js';
import type { AppRequest } from '../http/context/request-facts.js';
import type { MaybeWork, Runtime } from '../http/context/runtime.js';
import { requestForMessage } from './handshake.js';
import { setImmediate } from '../timers.js';

export const socketEnded = (): LatchkeyError =>
  new LatchkeyError('SESSION_ENDED', 'The session that opened this socket has ended. Connect again.', 401);

/** What a message needs of the socket that it came on. */
export interface MessageSocket {
  readonly runtime: Runtime;
  readonly client: object;
  readonly handshake: IncomingMessage;
  /** The session's id, if it is no longer the one that the handshake brought. */
  readonly successor?: string;
  readonly isGuest: boolean;
  readonly hasEnded: boolean;
  noteFound(handle: string | undefined): void;
  closeIfEnded(): void;
}

/** One message of a socket, which has its session as a request does: loaded afresh, and saved before the answer. */
export class MessageContext extends RequestContext {
  /** The socket as the app knows it, for `contextOf()`. */
  readonly client: object;
  /** Where the app's guards put their `user`. */
  appRequest: AppRequest;
  private hasToldSocket = false;
  private answered = false;
  private savingLate = false;

  constructor(readonly socket: MessageSocket) {
    const request = requestForMessage(socket.runtime, socket.handshake, () => this.appRequest.user);
    super(socket.runtime, request, undefined);
    this.client = socket.client;
    this.main.channel.successor = socket.successor;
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
    return always ? this.main.ensureLoaded()?.then(() => this.tellSocket()) : undefined;
  }

  assertLive(): void {
    if (this.socket.hasEnded) throw socketEnded();
  }

  override noteUse(slot: RequestSlot): void {
    if (slot === this.main && !this.hasToldSocket) {
      this.tellSocket();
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

  private tellSocket(): void {
    const { state, scope } = this.main;
    if (this.hasToldSocket || state.chosen || scope || !this.isLoaded()) return;
    this.hasToldSocket = true;
    this.socket.noteFound(this.token?.handle ?? state.stored?.meta.handle);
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
