import { STATUSES } from '../account.js';
import type { Route } from './route.js';

// Written as the metadata that @nestjs/swagger's decorators leave, so that the package need not be installed.

const string = { type: 'string' };
const boolean = { type: 'boolean' };
const time = { type: 'string', format: 'date-time' };
const secret = { type: 'string', format: 'password' };
const status = { type: 'string', enum: STATUSES };
const listOf = (items: object): object => ({ type: 'array', items });
const objectOf = (properties: object): object => ({ type: 'object', properties });

const FIELDS: Partial<Record<string, object>> = {
  email: { type: 'string', format: 'idn-email' },
  password: secret,
  currentPassword: secret,
  newPassword: secret,
  remember: boolean,
  roles: listOf(string),
  status,
  limit: { type: 'integer', minimum: 1, maximum: 200 },
};

const profile = { id: string, username: string, email: string, roles: listOf(string) };
const account = objectOf({ ...profile, emailVerified: boolean, status, createdAt: time, lastUsedAt: time });
const device = { handle: string, current: boolean, remembered: boolean, createdAt: time, lastUsedAt: time };

const ANSWERS = {
  message: objectOf({ message: string }),
  form: objectOf({ csrfToken: string }),
  status: objectOf({ status, message: string }),
  profile: objectOf(profile),
  account,
  accounts: objectOf({ accounts: listOf(account), next: { ...string, nullable: true } }),
  devices: objectOf({ sessions: listOf(objectOf({ ...device, address: string, userAgent: string })) }),
  link: objectOf({ username: string, email: string, needsPassword: boolean }),
};

const REFUSAL = objectOf({
  statusCode: { type: 'integer' },
  code: string,
  message: string,
  errors: { type: 'object', additionalProperties: string },
  retryAfter: { type: 'integer' },
});

const NEEDS = { anyone: undefined, member: 'Needs a signed-in account.', admin: 'Needs the role `admin`.' };

function parametersOf(route: Route): object[] {
  const fields = (route.fields ?? []).map((field) => {
    const name = field.replace('?', '');
    return { name, required: name === field, schema: FIELDS[name] ?? string };
  });
  if (!('run' in route)) return fields.map((field) => ({ ...field, in: 'query' }));
  const properties = Object.fromEntries(fields.map(({ name, schema }) => [name, schema]));
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  return [
    ...(route.path.includes(':id') ? [{ name: 'id', in: 'path', required: true, schema: string }] : []),
    ...(fields.length > 0
      ? [{ in: 'body', required: true, type: String, schema: { ...objectOf(properties), required } }]
      : []),
  ];
}

export function describeRoute(route: Route, handler: object): void {
  const [success, usual] = 'run' in route ? [route.status ?? 200, 'message' as const] : [200, 'form' as const];
  const metadata = {
    apiUseTags: [route.access === 'admin' ? 'Account administration' : 'Account'],
    apiOperation: { summary: route.summary, description: NEEDS[route.access] },
    apiParameters: parametersOf(route),
    apiConsumes: ['application/json', 'application/x-www-form-urlencoded'],
    apiResponse: {
      [success]: {
        description: 'Done. A browser gets a page or a redirect instead.',
        schema: ANSWERS[route.gives ?? usual],
      },
      '4XX': { description: 'Refused. `code` is stable, and `errors` has a text for each bad field.', schema: REFUSAL },
    },
  };
  for (const [name, value] of Object.entries(metadata)) Reflect.defineMetadata(`swagger/${name}`, value, handler);
}

export function hideRoute(handler: object): void {
  Reflect.defineMetadata('swagger/apiExcludeEndpoint', { disable: true }, handler);
}
