import { STATUSES } from '../account/account.js';

/** A JSON Schema, as OpenAPI 3.0 takes it. */
export interface Schema {
  readonly type: string;
  readonly format?: string;
  readonly properties?: Record<string, Schema>;
  readonly items?: Schema;
  readonly [keyword: string]: unknown;
}

export const string: Schema = { type: 'string' };
export const boolean: Schema = { type: 'boolean' };
export const integer: Schema = { type: 'integer' };
export const time: Schema = { type: 'string', format: 'date-time' };
export const oneOf = (choices: readonly string[]): Schema => ({ type: 'string', enum: choices });
export const list = (items: Schema): Schema => ({ type: 'array', items });
export const object = (properties: Record<string, Schema>): Schema => ({ type: 'object', properties });

const summary = { id: string, username: string, email: string, roles: list(string) };

export const status = oneOf(STATUSES);
export const accountSummary = object(summary);
export const suspension = object({ reason: { ...string, nullable: true }, until: { ...time, nullable: true } });

const basics = { ...summary, emailVerified: boolean, status, createdAt: time, lastUsedAt: time };

/** `lastSeenAt` is not required, as an instance of an earlier release answers without it. */
export const account: Schema = {
  ...object({ ...basics, lastSeenAt: { ...time, nullable: true }, suspension }),
  required: Object.keys(basics),
};
export const link = object({ username: string, email: string, needsPassword: boolean });

/** Adds what features add to an account, wherever `schema` has one. */
export function withAccountParts(schema: Schema, parts: Record<string, Schema>): Schema {
  if (schema === account || schema === accountSummary)
    return { ...schema, ...object({ ...schema.properties, ...parts }) };
  if (schema.items) return { ...schema, items: withAccountParts(schema.items, parts) };
  const properties = Object.entries(schema.properties ?? {}).map(([name, it]) => [name, withAccountParts(it, parts)]);
  return schema.properties ? { ...schema, properties: Object.fromEntries(properties) as Schema['properties'] } : schema;
}
