import { LatchkeyError } from '../errors.js';
import { needsUser, rulesFor } from '../http/context/route-rules.js';
import type { Runtime } from '../http/context/runtime.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';

const HANDLER_MARKS = [
  'path',
  'websockets:message_mapping',
  'graphql:resolver_type',
  'graphql:resolve_property',
  'graphql:resolve_reference',
];
const GATEWAY_HOOKS = ['handleConnection', 'handleDisconnect', 'afterInit'];

/** Nest runs no guard for a provider's plain method, such as a cron job or a gateway's hook. */
export function reportUncheckedRules(provider: object, runtime: Runtime): void {
  for (const [name, method] of methodsOf(provider)) {
    if (!needsUser(rulesFor(Object, method))) continue;
    // In a schema-first resolver the class may name the type.
    const isResolver = Reflect.hasMetadata('graphql:resolver_type', provider.constructor);
    if (isResolver || HANDLER_MARKS.some((mark) => Reflect.hasMetadata(mark, method))) continue;
    const problem = `${provider.constructor.name}.${name}() has @Roles() or @Authenticated(), but`;
    const advice = 'Check "await sessionService.user()" in it instead.';
    if (GATEWAY_HOOKS.includes(name)) {
      throw new LatchkeyError('WRONG_DECORATOR', `${problem} Nest runs no guard for a gateway's hooks. ${advice}`);
    }
    runtime.logger.warn(
      `${problem} is no route, resolver or message handler, so a call to it is not checked. ${advice}`,
    );
  }
}
