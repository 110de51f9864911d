import { createHmac } from 'node:crypto';
import { hasCode, storeUnavailable } from '../../errors.js';
import { MAX_COOKIES_OF_A_NAME } from '../../http/transport/duplicate-cookies.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { cookiesOf } from '../../http/context/request-facts.js';
import { within } from '../../session/records/guarded-store.js';
import { markKey } from './legacy-marks.js';
import type { LegacySession, LegacySource } from './legacy-source.js';

/** A cookie of the old app that a request has brought. */
export class OldCookie {
  readonly markKey: string;

  private constructor(
    private readonly runtime: RequestContext['runtime'],
    readonly source: LegacySource,
    private readonly value: string,
    private readonly id: string,
  ) {
    this.markKey = markKey(source.reader.kind, id);
  }

  static allOf({ req, runtime }: RequestContext): OldCookie[] {
    return runtime.settings.legacy.flatMap((source) => {
      const byId = new Map<string, OldCookie>();
      for (const value of cookiesOf(req, source.name).map(decoded)) {
        const id = source.reader.idIn(value);
        if (id !== undefined && !byId.has(id)) byId.set(id, new OldCookie(runtime, source, value, id));
      }
      return byId.size > MAX_COOKIES_OF_A_NAME ? [] : [...byId.values()];
    });
  }

  /** The same on every instance, and out of reach with only the cookie or only the store. */
  newId(salt: string): string {
    const half = (part: number): string =>
      createHmac('sha512', this.value).update(`${part} ${salt}`).digest('base64url').slice(0, 64);
    return (half(1) + half(2)).slice(0, this.runtime.settings.idLength);
  }

  /** The old session, if it is live. An outage is a 503, as treating the visitor as a guest would log them out. */
  async read(): Promise<LegacySession | undefined> {
    const { settings, engine } = this.runtime;
    try {
      const session = await within(settings.storeTimeout, this.source.reader.read(this.id, settings.maxBytes));
      return (session?.expiresAt ?? Infinity) > engine.clock.now() ? session : undefined;
    } catch (error) {
      if (hasCode(error, 'UNREADABLE_SESSION')) {
        this.warn(`is not adopted. ${error.message}`);
        return undefined;
      }
      this.warn(`cannot be read (${reasonOf(error)}). Check the option "legacy", and this process's access.`);
      throw hasCode(error, 'STORE_UNAVAILABLE') ? error : storeUnavailable(error);
    }
  }

  /** A failure is only logged, as the mark already keeps the session out of this app. */
  async remove(): Promise<void> {
    await within(this.runtime.settings.storeTimeout, this.source.reader.remove(this.id)).catch((error: unknown) =>
      this.warn(`was not removed at logout (${reasonOf(error)}). Only the old app still accepts it.`),
    );
  }

  warn(problem: string): void {
    this.runtime.warnOnce(`A session of the cookie "${this.source.name}" ${problem}`);
  }
}

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** Not the message, which may hold the id. */
function reasonOf(error: unknown): string {
  if (hasCode(error, 'STORE_UNAVAILABLE')) return 'no answer in time';
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  return [code, name].find((it) => typeof it === 'string') ?? 'an error';
}
