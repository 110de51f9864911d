import { invalidArgument } from '../../errors.js';
import { contextOfRequest } from '../../http/context/find-context.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { rawOf } from '../../http/context/request-facts.js';
import type { Runtime } from '../../http/context/runtime.js';
import { isRecord } from '../../options/checks.js';
import { readQuietlyIfLate } from '../late-reads.js';
import { setOwn, type Members } from '../request-members.js';
import { destroyedIdOf, requestSessionOf } from './express-session-adapter.js';

const TOO_EARLY =
  'Middleware in main.ts has asked for req.session before it was loaded. Put ' +
  '"app.use(app.get(SessionService).middleware())" ahead of it.';

/** What another session library, mounted earlier, has put on Node's request. */
function setByOtherLibrary(request: object, name: string): unknown {
  return Object.getOwnPropertyDescriptor(rawOf(request), name)?.value;
}

/** As in express-session, there is no `req.session` outside the cookie's path, unless the request has got a session. */
const isOutOfReach = ({ main }: RequestContext): boolean => !main.state.stored && main.channel.isOutsideCookiePath;

/** `req.session` and `req.sessionID`. */
export function sessionMembers(runtime: Runtime): Members {
  function ownContext(request: object): RequestContext | undefined {
    // Not told by `session`, which express-session deletes when it destroys it.
    if (setByOtherLibrary(request, 'sessionID') === undefined) return contextOfRequest(request);
    warn();
    return undefined;
  }

  function leaveToOtherLibrary(request: object, name: string, value: unknown): void {
    setOwn(rawOf(request), name, value);
    warn();
  }

  function warn(): void {
    runtime.warnOnce(
      'Other middleware, such as express-session, has set req.session. It keeps it, and shares no data or login with ' +
        'SessionService. Remove it, and take its sessions over with the option "legacy".',
    );
  }

  return {
    session: {
      get(this: object) {
        const context = ownContext(this);
        if (context)
          return isOutOfReach(context) || destroyedIdOf(context) !== undefined ? undefined : requestSessionOf(context);
        if (!contextOfRequest(this) && setByOtherLibrary(this, 'sessionID') === undefined) runtime.warnOnce(TOO_EARLY);
        return setByOtherLibrary(this, 'session');
      },
      set(this: object, value: unknown) {
        const context = ownContext(this);
        if (context) assignSession(context, value);
        else leaveToOtherLibrary(this, 'session', value);
      },
    },
    sessionID: {
      get(this: object) {
        const context = ownContext(this);
        if (!context) return setByOtherLibrary(this, 'sessionID');
        if (context.main.status === 'idle' || isOutOfReach(context)) return undefined;
        return destroyedIdOf(context) ?? readQuietlyIfLate(context.main)?.id;
      },
      set(this: object, value: unknown) {
        if (ownContext(this))
          throw invalidArgument('req.sessionID cannot be assigned. Use "await sessionService.start({ id })".');
        leaveToOtherLibrary(this, 'sessionID', value);
      },
    },
  };
}

function assignSession(context: RequestContext, value: unknown): void {
  if (isOutOfReach(context)) return;
  const session = requestSessionOf(context);
  if (value === session) return;
  if (value === null || value === undefined) {
    if (destroyedIdOf(context) === undefined) session.destroy();
    return;
  }
  if (!isRecord(value)) throw invalidArgument('req.session takes an object, which replaces the data, or null.');
  const { id: _id, ...given } = value;
  const { kept } = context.main.read().copy;
  for (const key of Object.keys(session)) {
    if (!Object.hasOwn(given, key) && !kept?.source.owns(key)) Reflect.deleteProperty(session, key);
  }
  Object.assign(session, given);
}
