// Makes the text of src/client/routes.ts from the declarations of the account routes.
import { readdirSync, readFileSync } from 'node:fs';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { format, resolveConfig } from 'prettier';
import { CONNECTED_FEATURES } from '../src/accounts/core/feature-registry.js';
import { publicInputOf } from '../src/accounts/core/web/route.js';
import { AccountsModule } from '../src/accounts/index.js';
import { SessionModule } from '../src/index.js';
import { createDatabase } from '../test/support/databases.js';

export const TYPES_FILE = 'src/client/routes.ts';

/** Wherever a route takes this field, it takes the app's profile fields. */
const PROFILE_FIELD = 'anyProfileField';

const EVERY_FEATURE = {
  baseUrl: 'https://shop.example',
  mailer: { send() {} },
  secrets: ['a key that never encrypts anything'],
  twoFactor: true,
  passkeys: true,
  emailLogin: true,
  apiKeys: true,
  organizations: true,
  sso: true,
  scim: true,
  oauth: { openRegistration: true },
  audit: true,
  impersonation: true,
  mailQueue: true,
  dataExport: true,
  providers: { google: { clientId: 'id', clientSecret: 'secret' } },
  profile: { [PROFILE_FIELD]: { type: 'text', label: 'Any' } },
};

/** A field that these options take away is optional in the types. */
const FEWEST_FIELDS = { ...EVERY_FEATURE, username: false, password: false };

/** Some routes ask a service for their fields, so this starts an app. */
async function routesWith(options) {
  const database = await createDatabase('sqlite');
  class AppModule {}
  const imports = [TypeOrmModule.forRoot(database.options), SessionModule.forRoot(), AccountsModule.forRoot(options)];
  Module({ imports })(AppModule);
  const app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
  try {
    const { all, on, routes, use } = app.get(CONNECTED_FEATURES);
    return {
      routes: routes.map((route) => ({ ...route, input: publicInputOf(route, use) })),
      codes: all.flatMap((feature) => Object.keys(feature.refusals ?? {})),
      missed: all.filter((feature) => !on.includes(feature)).flatMap((feature) => feature.routes ?? []),
    };
  } finally {
    await app.close();
    await database.drop();
  }
}

/** An answer has all of its properties, unless its schema lists the `required` ones. */
function objectType({ properties, required, additionalProperties }) {
  if (!properties) return 'object';
  const { profile, ...others } = properties;
  const members = Object.entries(others).map(
    ([name, schema]) => `${name}${required && !required.includes(name) ? '?' : ''}: ${typeOf(schema)}`,
  );
  if (additionalProperties) members.push('[name: string]: unknown');
  return `{ ${members.join('; ')} }${profile ? ' & WithProfile' : ''}`;
}

function typeOf(schema = { type: 'string' }) {
  if (schema.nullable) return `${typeOf({ ...schema, nullable: false })} | null`;
  if (schema.enum) return schema.enum.map((choice) => JSON.stringify(choice)).join(' | ');
  if (schema.type === 'array') return `(${typeOf(schema.items)})[]`;
  if (schema.type === 'object') return objectType(schema);
  return schema.type === 'integer' ? 'number' : schema.type;
}

function inputType({ [PROFILE_FIELD]: takesProfile, ...fields }, fewest = fields) {
  const members = Object.entries(fields).map(
    ([name, { isOptional, schema }]) => `${name}${isOptional || !fewest[name] ? '?' : ''}: ${typeOf(schema)}`,
  );
  const parts = [members.length > 0 && `{ ${members.join('; ')} }`, takesProfile && 'ProfileInput'];
  return parts.filter(Boolean).join(' & ') || 'Record<string, never>';
}

/** Leaves out what only shows a form, and what only a browser's navigation or a provider calls. */
const isForClients = ({ method, answer, alwaysRedirects, skipCsrf }) =>
  !alwaysRedirects && !skipCsrf && (method === 'POST' || answer);

/** Sessions, and the refusals that carry a hook's own message, declare their codes only where they throw. */
const thrownCodes = () =>
  readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => [...readFileSync(`src/${name}`, 'utf8').matchAll(/new LatchkeyError\(\s*'(\w+)'/g)])
    .map(([, code]) => code);

export async function clientTypes() {
  const { routes, codes, missed } = await routesWith(EVERY_FEATURE);
  if (missed.length > 0) throw new Error(`Turn the feature of the route "${missed[0].path}" on in EVERY_FEATURE.`);
  const fewest = (await routesWith(FEWEST_FIELDS)).routes;
  const entry = ({ method, path, summary, input, answer }) => `
    /** ${summary}. */
    '${path}': {
      input: ${inputType(input, fewest.find((it) => it.method === method && it.path === path)?.input)};
      answer: ${answer ? typeOf(answer) : '{ message: string }'};
    };`;
  const entries = (method) =>
    routes
      .filter((route) => route.method === method && isForClients(route))
      .sort((a, b) => (a.path < b.path ? -1 : 1))
      .map(entry)
      .join('');
  const source = `// Made from the declarations of the routes by "npm run client-types". Do not edit it by hand.
    import type { ProfileInput, WithProfile } from './profile.js';

    export interface GetRoutes {${entries('GET')}}

    export interface PostRoutes {${entries('POST')}}

    /** The codes of the server's errors. Later releases may add some. */
    export type ErrorCode = ${typeOf({ enum: [...new Set([...codes, ...thrownCodes()])].sort() })};`;
  return format(source, { ...(await resolveConfig(TYPES_FILE)), filepath: TYPES_FILE });
}
