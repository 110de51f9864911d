import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { noSessionHere } from '../auth/access.js';
import { isPlainField } from '../auth/plain-field.js';
import { contextOf } from '../http/context/find-context.js';
import type { RequestContext } from '../http/context/request-context.js';
import { needsUser, rulesOf, type RouteRules } from '../http/context/route-rules.js';
import type { Runtime } from '../http/context/runtime.js';
import { makeReadOnly } from '../http/context/session-start.js';
import { MessageContext } from './message-context.js';

/** The resolver that opened an operation on a socket, whose rules also hold for each event of a subscription. */
export const entryOf = new WeakMap<RequestContext, ExecutionContext>();

/** Does for a resolver what `SessionGuard` does for a route, given that many resolvers share one request. */
export class ResolverGuard implements CanActivate {
  constructor(private readonly runtime: Runtime) {}

  canActivate(execution: ExecutionContext): true | Promise<true> {
    const context = contextOf(execution);
    const rules = rulesOf(execution);
    const isEntry = !isPlainField(execution.getArgs());
    if (!context) {
      if (needsUser(rules) || (isEntry && this.runtime.settings.requireLogin && !rules.public)) throw noSessionHere();
      return true;
    }
    if (context instanceof MessageContext) {
      context.assertLive();
      if (isEntry && !entryOf.has(context)) entryOf.set(context, execution);
    }
    if (isEntry) combineRules(context, rules);
    else context.route ??= {};
    // Each resolver is still checked by its own scopes. One that asks for any gives an access token its user.
    if (rules.scopes) context.route = { ...context.route, scopes: rules.scopes };
    context.assertNoForgery();

    const { main } = context;
    const loads = main.status !== 'idle' || needsUser(rules) || (rules.usesSession && !context.isExcluded);
    const loading = loads ? main.ensureLoaded() : undefined;
    return loading || (isEntry && rules.readOnly) ? Promise.resolve(loading).then(() => restrict(context)) : true;
  }
}

/** A request skips the CSRF check, or is read-only, only as long as all its queries and mutations say so. */
function combineRules(context: RequestContext, rules: RouteRules): void {
  const { readOnly, skipCsrf, scopes } = context.route ?? rules;
  context.route = { readOnly: readOnly && rules.readOnly, skipCsrf: skipCsrf && rules.skipCsrf, scopes };
  if (readOnly && !rules.readOnly) context.main.setReadOnly(false);
}

async function restrict({ main, route }: RequestContext): Promise<true> {
  if (route?.readOnly && !main.readOnly) await makeReadOnly(main);
  return true;
}
