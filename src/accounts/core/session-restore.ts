import type { Notes } from '../../auth/proof.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { csrfTokenFor, isForeign, isSafeMethod } from '../../http/transport/csrf.js';
import { keyOf } from '../../session/ids.js';
import { regenerate } from '../../session/lifecycle.js';
import type { SessionContents, SessionMeta } from '../../session/records/stored-session.js';
import { formerTokensNote } from '../../session/former-tokens.js';
import { openSharedLogin, type SharedLogin } from '../../session/shared-login.js';

export const withNotes =
  (changes: Partial<Notes>) =>
  ({ meta, data }: SessionContents): SessionContents => {
    const notes = Object.entries({ ...meta.notes, ...changes }).filter(([, value]) => value !== undefined);
    return { meta: { ...meta, notes: Object.fromEntries(notes) as Notes }, data };
  };

/** How a cookie other than the session's signs a request in, while its session is being loaded. */
export class SessionRestore {
  constructor(private readonly context: RequestContext) {}

  /** Whether a cookie other than the session's may sign this request in. */
  get isAllowed(): boolean {
    const { state } = this.context.main;
    return !this.context.headSent && !state.hasReplacedId && !state.chosen && this.goesByCookies;
  }

  /** Gives whether this request made the session, which parallel ones share. */
  async logIn(shared: SharedLogin): Promise<boolean> {
    const { main } = this.context;
    const created = await openSharedLogin(main.state, shared);
    // The CSRF check has to treat the session as one that came by cookie.
    if (!main.channel.arrival && !isSafeMethod(this.context.req)) main.markWritten();
    return created;
  }

  /** Whether the request's other cookies may change the session that it has come with. */
  get trustsCookies(): boolean {
    const { state, channel } = this.context.main;
    const isOwn = state.id === channel.arrival?.id && !state.chosen && !this.context.isOnlyChecking;
    return isOwn && this.goesByCookies;
  }

  /** The session has come by an id that has just been replaced. */
  get hasReplacedId(): boolean {
    return this.context.main.state.hasReplacedId;
  }

  /** As `regenerate(false)`, while the session is being loaded. Pages that are open keep their CSRF token. */
  async replaceId(secret: string, changes: Partial<Notes>): Promise<void> {
    const { state } = this.context.main;
    const id = secret.slice(0, state.engine.settings.idLength);
    const formerToken = formerTokensNote(state.stored?.meta, state.id, csrfTokenFor(state.id), id);
    await regenerate(state, false, { id, edit: withNotes({ ...changes, formerToken }) });
    if (state.id === id) state.issueSharedId();
  }

  /** Stores the change at once, while the session is being loaded. */
  async changeNotes(changes: Partial<Notes>): Promise<void> {
    const { state } = this.context.main;
    if (!state.stored) return;
    state.noteSaved(await state.engine.records.change(state.stored, withNotes(changes)), false, false);
  }

  /** The live session that `replaceId()` has made from this secret, and a way to take it up while this one is being loaded. */
  async findSuccessor(secret: string): Promise<{ meta: SessionMeta; join: () => void } | undefined> {
    const { state, scope } = this.context.main;
    const id = secret.slice(0, state.engine.settings.idLength);
    const { live, values, via } = await state.engine.records.find(keyOf(id, scope));
    if (!live || via) return undefined;
    const join = (): void => {
      state.switchTo(id, live, values);
      state.issueSharedId();
    };
    return { meta: live.meta, join };
  }

  /** The client takes cookies, and no other site can have forged the request. */
  private get goesByCookies(): boolean {
    const { req, runtime, main } = this.context;
    const { csrf } = runtime.settings;
    return main.channel.answersByCookie && (isSafeMethod(req) || !csrf || !isForeign(req, csrf.trustedOrigins));
  }
}
