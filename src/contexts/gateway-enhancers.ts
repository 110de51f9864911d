import { Catch, type ArgumentsHost, type CanActivate, type NestInterceptor, type Type } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import { addAccessGuard } from '../http/pipeline/access.guard.js';
import { contextOf } from '../http/context/find-context.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';
import type { RequestContext } from '../http/context/request-context.js';
import { SessionGuard } from '../http/pipeline/session.guard.js';
import { SessionInterceptor } from '../http/pipeline/session.interceptor.js';
import { sendError } from './gateway-clients.js';

// Nest 11 gives a gateway no global guards or interceptors, so these take their place. On Nest 12 they do nothing.
const missedGlobals = new WeakSet<RequestContext>();
const sessionGuard = new SessionGuard();
const sessionInterceptor = new SessionInterceptor();

const guard: CanActivate = {
  canActivate(execution) {
    const context = contextOf(execution);
    if (!context || context.route) return true;
    missedGlobals.add(context);
    return sessionGuard.canActivate(execution);
  },
};

const interceptor: NestInterceptor = {
  intercept(execution, next) {
    const context = contextOf(execution);
    return context && missedGlobals.has(context) ? sessionInterceptor.intercept(execution, next) : next.handle();
  },
};

/** Nest would report anything but a `WsException` as "Internal server error". */
@Catch(LatchkeyError)
class GatewayErrorFilter {
  catch(error: LatchkeyError, host: ArgumentsHost): void {
    if (host.getType() !== 'ws') throw error;
    const ws = host.switchToWs();
    sendError(ws.getClient(), error, ws.getPattern());
  }
}

const ENHANCERS = { __guards__: guard, __interceptors__: interceptor, __exceptionFilters__: new GatewayErrorFilter() };

/** First in each list: the guard and the interceptor run before the app's, and the app's filters win. */
export function enhanceGateway(gateway: Type): void {
  const prototype = gateway.prototype as object;
  for (const [name, method] of methodsOf(Object.create(prototype) as object)) {
    if (Reflect.hasMetadata('websockets:message_mapping', method)) addAccessGuard(prototype, name, method);
  }
  for (const [key, enhancer] of Object.entries(ENHANCERS)) {
    const declared = (Reflect.getMetadata(key, gateway) as unknown[] | undefined) ?? [];
    if (!declared.includes(enhancer)) Reflect.defineMetadata(key, [enhancer, ...declared], gateway);
  }
}
