import type { Shape } from '../input/fields.js';
import type { Route } from './route.js';
import * as schema from './schema.js';

// Written as the metadata that @nestjs/swagger's decorators leave, so that the package need not be installed.

const { string, integer } = schema;

const USUAL_ANSWERS = { GET: schema.object({ csrfToken: string }), POST: schema.object({ message: string }) };

const REFUSAL = schema.object({
  statusCode: integer,
  code: string,
  message: string,
  errors: { type: 'object', additionalProperties: string },
  retryAfter: integer,
  suspension: schema.suspension,
});

const NEEDS = { anyone: undefined, member: 'Needs a signed-in account.', admin: 'Needs the role `admin`.' };

/** Generators take an object that lists no properties for an empty one, unless it says that it has others. */
function opened(given: schema.Schema): schema.Schema {
  const { type, items, properties } = given;
  if (items) return { ...given, items: opened(items) };
  if (!properties) return type === 'object' ? { additionalProperties: true, ...given } : given;
  return {
    ...given,
    properties: Object.fromEntries(Object.entries(properties).map(([name, it]) => [name, opened(it)])),
  };
}

function parametersOf({ method, path, takesAnyBody }: Route, input: Shape): object[] {
  const fields = Object.entries(input).map(([name, field]) => ({
    name,
    required: !field.isOptional,
    schema: opened(field.schema ?? string),
  }));
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: string,
  }));
  if (method === 'GET' || fields.length === 0)
    return [...inPath, ...fields.map((field) => ({ ...field, in: 'query' }))];
  const body = schema.object(Object.fromEntries(fields.map((field) => [field.name, field.schema])));
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  // OpenAPI 3.0 allows no empty list there.
  return [
    ...inPath,
    { in: 'body', required: !takesAnyBody, type: String, schema: required.length > 0 ? { ...body, required } : body },
  ];
}

const successOf = ({ alwaysRedirects, answer, method }: Route): object =>
  alwaysRedirects
    ? { description: 'Sends the browser on.' }
    : {
        description: 'Done. A browser gets a page or a redirect instead.',
        schema: opened(answer ?? USUAL_ANSWERS[method]),
      };

export function describeRoute(route: Route, input: Shape, handler: object): void {
  const metadata = {
    apiOperation: {
      summary: route.summary,
      description: NEEDS[route.access],
      // Tags given here replace the one that is made from the controller's name. Those of `@ApiTags()` would join it.
      tags: [route.apiTag ?? (route.access === 'admin' ? 'Account administration' : 'Account')],
      // The app defines this scheme. The empty list lifts a requirement that it has set for the whole document.
      security: route.access === 'anyone' ? [] : [{ session: [] }],
    },
    apiParameters: parametersOf(route, input),
    apiConsumes: ['application/json', 'application/x-www-form-urlencoded'],
    apiResponse: {
      [route.status ?? 200]: successOf(route),
      '4XX': { description: 'Refused. `code` is stable, and `errors` has a text for each bad field.', schema: REFUSAL },
    },
  };
  for (const [name, value] of Object.entries(metadata)) Reflect.defineMetadata(`swagger/${name}`, value, handler);
}

export function hideRoute(handler: object): void {
  Reflect.defineMetadata('swagger/apiExcludeEndpoint', { disable: true }, handler);
}
