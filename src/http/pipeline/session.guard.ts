import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { contextOf } from '../context/find-context.js';
import type { RequestContext } from '../context/request-context.js';
import { needsUser, rulesOf, type RouteRules } from '../context/route-rules.js';
import type { MaybeWork } from '../context/runtime.js';
import { makeReadOnly } from '../context/session-start.js';

/** The first guard of every handler. It applies the route's decorators before the app's guards use the session. */
export class SessionGuard implements CanActivate {
  canActivate(execution: ExecutionContext): true | Promise<true> {
    const context = contextOf(execution);
    if (!context) return true;
    const rules = rulesOf(execution);
    context.route = rules;
    context.assertNoForgery();
    const loading = load(context, rules);
    return loading ? loading.then(() => restrict(context, rules)) : restrict(context, rules);
  }
}

function load(context: RequestContext, rules: RouteRules): MaybeWork {
  const { main, runtime } = context;
  if (main.status === 'idle') {
    return needsUser(rules) || (rules.usesSession && !context.isExcluded) ? main.ensureLoaded() : undefined;
  }
  // Fastify, and middleware that is mounted early, come before the body is parsed.
  const mayBeInForm = runtime.settings.transports.includes('form') && !main.channel.arrival && !main.state.stored;
  const id = mayBeInForm && !main.written ? main.channel.receive() : undefined;
  return id === undefined ? main.ensureLoaded() : main.load(id);
}

function restrict({ main }: RequestContext, rules: RouteRules): true | Promise<true> {
  const saving = rules.readOnly ? makeReadOnly(main) : undefined;
  return saving ? saving.then(() => true as const) : true;
}
