import type { IncomingMessage } from 'node:http';
import { hasBars } from '../auth/barred-roles.js';
import { principalOf } from '../auth/principal.js';
import { ownUser } from '../auth/current-user.js';
import { RequestContext } from '../http/context/request-context.js';
import type { Runtime } from '../http/context/runtime.js';
import { chooseSessionId } from '../http/transport/duplicate-cookies.js';
import type { Arrival } from '../http/transport/transports.js';
import { keyOf } from '../session/ids.js';
import { trustedHandshake } from './handshake.js';
import { MessageContext, type MessageSocket } from './message-context.js';

/** Ties a socket to the session that its handshake brought. One that brought none stays a guest's. */
export class SocketSession implements MessageSocket {
  readonly handshake: IncomingMessage;
  /** The handshake's own context, for the hooks that run when the socket opens and closes. */
  readonly opening: MessageContext;
  /** Settles once the handshake's session is loaded. */
  readonly opened: Promise<unknown>;
  /** What else must go on holding, by name, such as a membership that a message was admitted by. */
  readonly ties = new Map<string, (now: RequestContext) => Promise<boolean>>();
  handle?: string;
  private issuedId?: string;
  /** The session may well be live, but the handshake's proof of its device has run out. */
  private needsNewProof = false;
  /** While it is `opening`, an id that leads nowhere is only an old cookie. Later, it is a session that has ended. */
  private phase: 'opening' | 'guest' | 'live' | 'ended' = 'opening';
  private readonly arrival?: Arrival;

  constructor(
    readonly runtime: Runtime,
    readonly client: object,
    request: unknown,
    private readonly close: (mayReconnect: boolean) => void,
    /** For a stream: its own request, which has been admitted already. */
    private readonly admitted?: RequestContext,
  ) {
    this.handshake = admitted?.req ?? trustedHandshake(runtime, request);
    this.opening = new MessageContext(this);
    const { channel } = this.opening.main;
    if (channel.receive() === undefined && !channel.bringsToken && !admitted) this.phase = 'guest';
    this.arrival = channel.arrival;
    if (admitted) {
      const { token, main } = admitted;
      // A user whom the app's own guard has set does not go with the session.
      const isOurs = principalOf(admitted)?.via !== 'app';
      this.noteFound(isOurs ? (token?.handle ?? main.state.stored?.meta.handle) : undefined);
      this.opened = Promise.resolve();
      return;
    }
    this.opened = Promise.resolve(this.opening.start(true)).then(() => {
      const { state } = this.opening.main;
      if (state.stored && state.delivery === 'issue') this.issuedId = state.id;
      // The store is down. The first message that reaches it finds out whether the session is live.
      if (this.phase === 'opening') this.phase = 'live';
    });
  }

  /** A stream's handler may replace the id after the stream was admitted. */
  get successor(): string | undefined {
    const state = this.admitted?.main.state;
    return state?.stored ? state.id : this.issuedId;
  }

  get isGuest(): boolean {
    return this.phase === 'guest';
  }

  get hasEnded(): boolean {
    return this.phase === 'ended';
  }

  /** Takes note of the session or token that the handshake leads to now. */
  noteFound(handle: string | undefined): void {
    if (this.phase === 'opening') this.phase = handle ? 'live' : 'guest';
    if (this.phase !== 'live') return;
    // A chosen id can name a new session after the old one has ended.
    this.handle ??= handle;
    if (!handle || handle !== this.handle) this.phase = 'ended';
  }

  closeIfEnded(): void {
    if (this.hasEnded) this.close(this.needsNewProof);
  }

  /** Looks the session up without keeping it alive. */
  async check(): Promise<void> {
    let now = this.opening;
    if (this.phase === 'live' && this.opening.main.isStateless) now = await this.admitAgain();
    else if (this.phase === 'live') {
      const { engine, hooks } = this.runtime;
      const { candidates, id: sent } = this.arrival ?? {};
      const id = this.successor ?? (candidates ? await chooseSessionId(engine, candidates) : sent);
      const meta = id === undefined ? undefined : (await engine.records.find(keyOf(id))).live?.meta;
      if (meta?.binding ?? (meta?.userId !== undefined && hooks.identify)) now = await this.admitAgain();
      else this.noteFound(meta?.handle);
    }
    const holding = await Promise.all([...this.ties.values()].map((holds) => holds(now)));
    if (holding.includes(false)) this.phase = 'ended';
    this.closeIfEnded();
  }

  /** Takes the credential through the same checks as for a message. */
  private async admitAgain(): Promise<MessageContext> {
    const context = new MessageContext(this);
    context.isOnlyChecking = true;
    await context.start(true);
    this.needsNewProof = context.lacksDeviceProof;
    // A store that is down would otherwise pass for a credential that has lost its proof.
    if (this.ties.size > 0) context.main.assertLoaded();
    if (!hasBars(context)) return context;
    // A lookup that fails says nothing of the user.
    const user = await Promise.resolve(ownUser(context)).catch(() => true);
    if (!user && !context.token && !context.main.state.stored) this.noteFound(undefined);
    return context;
  }
}
