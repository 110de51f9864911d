import type { ModulesContainer } from '@nestjs/core';
import { needsUser, rulesFor, type RouteRules } from '../http/context/route-rules.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';

// Written as the metadata that @nestjs/swagger's decorators leave, so that the package need not be installed.

const SECURITY = 'swagger/apiSecurity';
const PARAMETERS = 'swagger/apiParameters';
const MODULE_PATH = '__module_path__';

/** No metadata can define a scheme, so the app adds one of this name to its document. */
const OUR_SECURITY = [{ session: [] }];

interface Parameter {
  readonly name?: string;
  readonly in?: string;
}

const ORGANIZATION = { description: "The organization's id or slug.", schema: { type: 'string' } };
const IN_PATH = { name: 'organization', in: 'path', required: true, ...ORGANIZATION };
const IN_HEADER = { name: 'X-Organization', in: 'header', required: false, ...ORGANIZATION };

/** A controller that has a handler. Controllers that inherit one method share its metadata. */
interface Mount {
  readonly controller: object;
  readonly rules: RouteRules;
  readonly paths: readonly string[];
}

const listOn = <Item>(key: string, target: object): Item[] =>
  [(Reflect.getMetadata(key, target) as Item | Item[] | undefined) ?? []].flat() as Item[];

function mountsByHandler(modules: ModulesContainer): Map<object, Mount[]> {
  const mounts = new Map<object, Mount[]>();
  for (const module of modules.values()) {
    const [start = ''] = listOn<string>(MODULE_PATH + modules.applicationId, module.metatype);
    for (const { metatype: controller } of module.controllers.values()) {
      if (!controller) continue;
      // The controller may have no instance yet.
      for (const [, handler] of methodsOf(Object.create(controller.prototype as object) as object)) {
        if (!Reflect.hasMetadata('path', handler)) continue;
        const paths = listOn<string>('path', controller).flatMap((middle) =>
          listOn<string>('path', handler).map((end) => `${start}/${middle}/${end}`),
        );
        const mount = { controller, rules: rulesFor(controller, handler), paths };
        mounts.set(handler, [...(mounts.get(handler) ?? []), mount]);
      }
    }
  }
  return mounts;
}

/** The app's own say, by `@ApiSecurity()` and its kin or by `@ApiOperation({ security })`. */
function declaresSecurity(target: object): boolean {
  const operation = Reflect.getMetadata('swagger/apiOperation', target) as { security?: unknown } | undefined;
  return (Reflect.getMetadata(SECURITY, target) ?? OUR_SECURITY) !== OUR_SECURITY || operation?.security !== undefined;
}

function describeSecurity(handler: object, mounts: readonly Mount[]): void {
  if (declaresSecurity(handler)) return;
  if (mounts.every(({ controller, rules }) => needsUser(rules) && !declaresSecurity(controller)))
    Reflect.defineMetadata(SECURITY, OUR_SECURITY, handler);
  else Reflect.deleteMetadata(SECURITY, handler);
}

/** All of a handler's paths get the same parameters, and a path parameter that one of them lacks would be invalid. */
function organizationParameter(mounts: readonly Mount[]): Parameter | undefined {
  if (!mounts.every(({ rules }) => rules.organization)) return undefined;
  return mounts.every(({ paths }) => paths.every((path) => /:organization\b/.test(path))) ? IN_PATH : IN_HEADER;
}

function describeOrganization(handler: object, mounts: readonly Mount[]): void {
  // An earlier app in this process may have added ours.
  const earlier = listOn<Parameter>(PARAMETERS, handler);
  const own = earlier.filter((it) => it !== IN_PATH && it !== IN_HEADER);
  const ofClasses = mounts.flatMap(({ controller }) =>
    [PARAMETERS, 'swagger/apiHeaders'].flatMap((key) => listOn<Parameter>(key, controller)),
  );
  const ours = organizationParameter(mounts);
  const isOurs = (it: Parameter): boolean => it.in === ours?.in && it.name?.toLowerCase() === ours?.name?.toLowerCase();
  if (ours && ![...own, ...ofClasses].some(isOurs)) Reflect.defineMetadata(PARAMETERS, [...own, ours], handler);
  else if (own.length < earlier.length) Reflect.defineMetadata(PARAMETERS, own, handler);
}

/** Says which routes need a user or an organization. Apps build their document before `init()`, so call it before that. */
export function describeAccess(modules: ModulesContainer): void {
  for (const [handler, mounts] of mountsByHandler(modules)) {
    describeSecurity(handler, mounts);
    describeOrganization(handler, mounts);
  }
}
