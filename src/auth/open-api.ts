import type { ModulesContainer } from '@nestjs/core';
import { needsUser, rulesFor } from '../http/context/route-rules.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';

// Written as the metadata that @nestjs/swagger's decorators leave, so that the package need not be installed.

const SECURITY = 'swagger/apiSecurity';

/** No metadata can define a scheme, so the app adds one of this name to its document. */
const OUR_SECURITY = [{ session: [] }];

/** The app's own say, by `@ApiSecurity()` and its kin or by `@ApiOperation({ security })`. */
function declaresSecurity(target: object): boolean {
  const operation = Reflect.getMetadata('swagger/apiOperation', target) as { security?: unknown } | undefined;
  return (Reflect.getMetadata(SECURITY, target) ?? OUR_SECURITY) !== OUR_SECURITY || operation?.security !== undefined;
}

/** Gives `security` to the routes that need a user. Apps build their document before `init()`, so call it before that. */
export function describeAccess(modules: ModulesContainer): void {
  const isMarked = new Map<object, boolean>();
  for (const { metatype } of [...modules.values()].flatMap((module) => [...module.controllers.values()])) {
    if (!metatype) continue;
    // The controller may have no instance yet.
    for (const [, handler] of methodsOf(Object.create(metatype.prototype as object) as object)) {
      if (!Reflect.hasMetadata('path', handler) || declaresSecurity(handler)) continue;
      const isClosed = needsUser(rulesFor(metatype, handler)) && !declaresSecurity(metatype);
      // Controllers that inherit one method share its metadata, so it is marked only if all of them close it.
      isMarked.set(handler, isClosed && (isMarked.get(handler) ?? true));
    }
  }
  for (const [handler, marked] of isMarked) {
    if (marked) Reflect.defineMetadata(SECURITY, OUR_SECURITY, handler);
    else Reflect.deleteMetadata(SECURITY, handler);
  }
}
