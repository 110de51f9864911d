import {
  All,
  Catch,
  Controller,
  Delete,
  Get,
  Options,
  Patch,
  Put,
  Post,
  Res,
  UseFilters,
  VERSION_NEUTRAL,
  type ArgumentsHost,
  type ExceptionFilter,
  type Type,
} from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { Features } from '../feature-registry.js';
import { addRules, Authenticated, Public, Roles } from '../session-port.js';
import type { AccountSettings } from '../settings.js';
import { Assets } from './assets.js';
import type { Endpoint } from './endpoint.js';
import { describeRoute, hideRoute } from './open-api.js';
import { SCRIPT, SCRIPT_ROUTE } from './page-script.js';
import { Replies } from './replies.js';
import { RouteHandler } from './route-handler.js';
import { publicInputOf, type Route, type Use } from './route.js';
import { isScriptRoute } from './script-route.js';

type Handler = (this: { routes: RouteHandler }, response: unknown) => unknown;

const METHODS = { GET: Get, POST: Post, PUT: Put, PATCH: Patch, DELETE: Delete, OPTIONS: Options, ALL: All };

const nameOf = ({ method, path }: Route | Endpoint): string =>
  `${method.toLowerCase()}/${path || 'account'}`.replace(/\W+(\w)/g, (_, letter: string) => letter.toUpperCase());

/** Nest makes a controller's filter in the controller's module, which sees few of the providers of accounts. */
@Catch(LatchkeyError)
class AccountRoutesFilter implements ExceptionFilter<LatchkeyError> {
  constructor(private readonly routes: RouteHandler) {}

  catch(error: LatchkeyError, host: ArgumentsHost): Promise<void> {
    return this.routes.catch(error, host);
  }
}

const endpointFilter = (refuse: NonNullable<Endpoint['refuse']>, use: Use): ExceptionFilter => ({
  catch(error, host) {
    const { status, body = '', headers } = refuse(error);
    use(Replies).send(host.switchToHttp().getResponse(), status, body, headers);
  },
});

/** A class of its own for each app. It has no routes until `addRoutes()`, as `forRootAsync()` learns the path late. */
export function createController(): Type {
  @Controller({ version: VERSION_NEUTRAL })
  @UseFilters(AccountRoutesFilter)
  class AccountsController {
    constructor(readonly routes: RouteHandler) {}
  }
  return AccountsController;
}

/** The handlers take only `@Res()`, so that no global pipe or interceptor can reshape what they read or send. */
export function addRoutes({ prototype }: Type, { path, admin }: AccountSettings, features: Features | undefined): void {
  const target = prototype as Record<string, unknown>;
  // A module that is booted twice, as tests do, may have other options the second time.
  for (const name of Object.keys(target)) Reflect.deleteProperty(target, name);
  if (!features?.routes.length) return;
  const { routes, endpoints, use } = features;

  const access = { anyone: Public, member: Authenticated, admin: () => Roles(admin.role) };
  const add = (name: string, handler: Handler, ...decorators: MethodDecorator[]): Handler => {
    target[name] = Object.defineProperty(handler, 'name', { value: name });
    Reflect.defineMetadata('design:paramtypes', [Object], target, name);
    Res()(target, name, 0);
    // No key for a global CacheInterceptor: after a hit the handler would not run, and nothing would answer.
    Reflect.defineMetadata('cache_module:cache_key', () => undefined, handler);
    for (const decorate of decorators) decorate(target, name, { value: handler });
    return handler;
  };
  const addFile = (name: string, file: string, type: string, content: string): void => {
    const handler: Handler = function (response) {
      this.routes.replies.file(response, type, content);
    };
    hideRoute(add(name, handler, Get(`${path}/${file}`), Public()));
  };
  for (const route of routes) {
    const name = nameOf(route);
    if (isScriptRoute(route)) {
      addFile(name, route.path, 'text/javascript', route.source);
      continue;
    }
    const handler: Handler = function (response) {
      return this.routes.handle(route, response);
    };
    addRules(handler, {
      parsesBody: route.method === 'POST',
      skipCsrf: route.skipCsrf,
      refusesTokens: !route.takesToken,
      ignoresAppUser: true,
      tag: route,
    });
    describeRoute(
      route,
      publicInputOf(route, use),
      add(name, handler, METHODS[route.method](`${path}/${route.path}`), access[route.access]()),
    );
  }
  for (const endpoint of endpoints) {
    const handler: Handler = function (response) {
      return this.routes.serve(endpoint, response);
    };
    addRules(handler, { skipCsrf: true, ignoresAppUser: true, scopes: [] });
    const { refuse } = endpoint;
    const filters = refuse ? [UseFilters(endpointFilter(refuse, use))] : [];
    hideRoute(
      add(nameOf(endpoint), handler, METHODS[endpoint.method](`${path}/${endpoint.path}`), Public(), ...filters),
    );
  }
  addFile('getStylesheet', 'style.css', 'text/css', use(Assets).stylesheet);
  addFile('getScript', SCRIPT_ROUTE, 'text/javascript', SCRIPT);
}
