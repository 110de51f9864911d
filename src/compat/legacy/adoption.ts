import type { Credentials } from '../../auth/credentials.js';
import type { Authenticator } from '../../auth/passport/authenticator.js';
import { hasCode } from '../../errors.js';
import { DEFAULT_COOKIE, setCookieLine } from '../../http/transport/cookie-params.js';
import { currentContext, type RequestContext } from '../../http/context/request-context.js';
import { header, isHttps } from '../../http/context/request-facts.js';
import { addCookie } from '../../http/response/response-headers.js';
import type { MaybeWork, Runtime } from '../../http/context/runtime.js';
import type { Engine } from '../../session/engine.js';
import { keyOf, randomToken, sha256 } from '../../session/ids.js';
import { enforceSessionLimit, sessionLimitFor } from '../../session/limit.js';
import type { SessionContents, SessionMeta } from '../../session/records/stored-session.js';
import { about } from '../../session/session-events.js';
import { newMeta } from '../../session/working-copy.js';
import { LegacyMarks, type Mark } from './legacy-marks.js';
import type { LegacySession } from './legacy-source.js';
import { OldCookie } from './old-cookie.js';
import { loginIn } from './old-login.js';

const GRACE = 30_000;

/** The option `legacy`. An old session is copied once, and stays for the old app until its visitor logs out here. */
export class Adoption {
  private readonly engine: Engine;
  private readonly marks: LegacyMarks;

  constructor(
    private readonly runtime: Runtime,
    private readonly passport: Authenticator | undefined,
  ) {
    this.engine = runtime.engine;
    this.marks = new LegacyMarks(runtime.engine);
  }

  async install(credentials: Credentials): Promise<void> {
    for (const { reader } of this.runtime.settings.legacy) await reader.check?.();
    // An adopted session goes on as it was, so it is no login.
    const restore = (context: RequestContext) => this.adoptIfNew(context)?.then(() => false);
    credentials.addCookie({ name: 'legacy', order: 90, restore });
    this.engine.hooks.revoking.push((userId) => this.marks.forbidAdoption(userId));
    this.engine.hooks.ending.push(async (sessions) => {
      for (const meta of sessions) await this.endOldSessions(meta);
    });
  }

  private adoptIfNew(context: RequestContext): MaybeWork {
    const { state } = context.main;
    if (state.stored || state.hasReplacedId || state.chosen || !takesCookie(context)) return undefined;
    const cookies = OldCookie.allOf(context);
    return cookies.length > 0 ? this.adoptFirst(context, cookies) : undefined;
  }

  private async adoptFirst(context: RequestContext, cookies: OldCookie[]): Promise<void> {
    const { state, channel } = context.main;
    for (const cookie of await this.withoutDuplicates(cookies)) {
      const mark = (await this.marks.find(cookie.markKey)) ?? (await this.copy(context, cookie));
      if (!this.isInGrace(mark)) continue;
      const id = cookie.newId(mark.salt);
      await state.load(id);
      if (!state.stored) return;
      // The CSRF check goes by how the session came.
      channel.arrival = { transport: 'cookie', id };
      state.issueId();
      return;
    }
  }

  /** Of several cookies of one name, keeps the live one. Two live ones are both dropped, as one may have been planted. */
  private async withoutDuplicates(cookies: OldCookie[]): Promise<OldCookie[]> {
    const kept: OldCookie[] = [];
    for (const source of new Set(cookies.map((cookie) => cookie.source))) {
      let found = cookies.filter((cookie) => cookie.source === source);
      if (found.length > 1) {
        const live = await Promise.all(found.map((cookie) => this.isLive(cookie)));
        found = found.filter((_, at) => live[at]);
      }
      if (found.length === 1) kept.push(...found);
    }
    return kept;
  }

  private async isLive(cookie: OldCookie): Promise<boolean> {
    const mark = await this.marks.find(cookie.markKey);
    return mark ? this.isInGrace(mark) : Object.keys((await cookie.read())?.data ?? {}).length > 0;
  }

  private isInGrace(mark: Mark | undefined): mark is Mark & { salt: string } {
    return mark?.salt !== undefined && (mark.graceUntil ?? 0) > this.engine.clock.now();
  }

  /** The mark picks one of parallel requests. The session is stored first, so the others find it when they see the mark. */
  private async copy(context: RequestContext, cookie: OldCookie): Promise<Mark | undefined> {
    const { records, store, events, clock } = this.engine;
    const old = await cookie.read();
    const contents = old && (await this.contentsOf(context, cookie, old));
    if (!contents) return undefined;
    const limit = await sessionLimitFor(this.engine, context.main, { ...contents.meta, data: contents.data });
    const salt = randomToken(32);
    const id = cookie.newId(salt);
    const session = await records.create(keyOf(id), contents);
    // A revocation first forbids adoption and then lists sessions, so either this check sees it or it finds the copy.
    const isBarred = await this.marks.isBarred(contents.meta.userId);
    const mark = isBarred ? {} : { salt, graceUntil: clock.now() + GRACE };
    if (!(await this.marks.put(cookie.markKey, mark, old.expiresAt)) || isBarred || !session) {
      await store.delete(keyOf(id));
      return this.marks.find(cookie.markKey);
    }
    events.emit('created', { ...about(session.meta), id });
    await enforceSessionLimit(this.engine, session, limit);
    return mark;
  }

  private async contentsOf(
    context: RequestContext,
    cookie: OldCookie,
    old: LegacySession,
  ): Promise<SessionContents | undefined> {
    const { codec, defaults } = this.engine;
    const login = await loginIn(context, cookie.source.reader, old.data, this.passport);
    // With `saveUninitialized`, every visitor has an empty one.
    if (login.userId === undefined && Object.keys(old.data).length === 0) return undefined;
    try {
      const data = codec.encode({ ...codec.decode(defaults), ...old.data });
      // The copies of parallel requests share a handle, so that they count as one of the user's sessions.
      const handle = sha256(cookie.markKey).slice(0, 16);
      return { meta: { ...newMeta(this.engine), handle, ...context.main.client(), ...login }, data };
    } catch (error) {
      // An error would come again at every request, and keep its visitor from logging in afresh.
      if (hasCode(error, 'SESSION_TOO_LARGE'))
        cookie.warn('is not adopted. It is past "maxBytes", or nested too deep.');
      else if (hasCode(error, 'UNSTORABLE_VALUE'))
        cookie.warn('is not adopted. It holds a value that cannot be stored.');
      else throw error;
      return undefined;
    }
  }

  /** Also those that were never adopted, which would otherwise sign the visitor in again after the logout. */
  private async endOldSessions({ handle }: SessionMeta): Promise<void> {
    const context = currentContext.getStore();
    if (context?.main.state.stored?.meta.handle !== handle) return;
    for (const cookie of OldCookie.allOf(context)) {
      const old = await cookie.read().catch(() => 'unknown' as const);
      if (!old) continue;
      await this.marks.put(cookie.markKey, {}, old === 'unknown' ? undefined : old.expiresAt);
      if (old !== 'unknown') await cookie.remove();
      const { name } = cookie.source;
      if (name === context.main.channel.names.cookie) continue;
      context.beforeHead.push((res) => addCookie(res, setCookieLine(name, '', DEFAULT_COOKIE, isHttps(context.req))));
    }
  }
}

/** An old session is adopted once, so not in a request from whose answer the browser would take no cookie. */
function takesCookie({ req, main, headSent }: RequestContext): boolean {
  if (headSent || req.headers.cookie === undefined || !main.channel.answersByCookie) return false;
  const isEmbedded = header(req, 'sec-fetch-site') === 'cross-site' && header(req, 'sec-fetch-dest') !== 'document';
  return !isEmbedded || main.cookie.sameSite === 'none';
}
