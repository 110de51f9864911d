import type { AbstractHttpAdapter } from '@nestjs/core';
import { rawOf } from '../http/request-facts.js';
import type { Runtime } from '../http/runtime.js';

/** Methods and accessors by name. Their `this` is Node's request or the framework's. */
export type Members = Record<string, PropertyDescriptor>;

/** Assigns past an accessor on the prototype. */
export function setOwn(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true });
}

export interface Fastify {
  after(callback: () => void): unknown;
  addHook(name: 'preValidation', hook: (request: object, reply: unknown, done: () => void) => void): unknown;
  hasRequestDecorator(name: string): boolean;
  decorateRequest(name: string, member: unknown): unknown;
  hasReplyDecorator(name: string): boolean;
  decorateReply(name: string, member: unknown): unknown;
}

/** What connect-flash and passport put on Node's request, and what a handler looks for on Fastify's. */
const SET_BY_MIDDLEWARE = [
  'flash',
  'user',
  'login',
  'logIn',
  'logout',
  'logOut',
  'isAuthenticated',
  'isUnauthenticated',
  '_sessionManager',
];

/** Puts the members on the prototype of the app's requests, so that a request which never asks for them pays nothing. */
export function addToRequests(adapter: AbstractHttpAdapter, runtime: Runtime, given: Members): void {
  const members = Object.entries(given).map(([name, member]) => [name, { ...member, configurable: true }] as const);
  const defineOn = (target: object): void => {
    for (const [name, member] of members) if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, member);
  };
  if (adapter.getType() === 'express') defineOn(adapter.getInstance<{ request: object }>().request);
  else if (adapter.getType() === 'fastify') addToFastify(adapter.getInstance(), runtime, given, defineOn);
  else runtime.hooks.opened.push(({ req }) => defineOn(req));
}

function addToFastify(fastify: Fastify, runtime: Runtime, members: Members, defineOn: (req: object) => void): void {
  // After the app's plugins, as Fastify refuses a name twice and theirs should stand.
  fastify.after(() => {
    for (const [name, member] of Object.entries(members)) {
      const { get: getter, set: setter, value } = member as { get?: unknown; set?: unknown; value?: unknown };
      if (!fastify.hasRequestDecorator(name)) fastify.decorateRequest(name, value ?? { getter, setter });
    }
  });
  // Middleware is given Node's request, which has no prototype that is the app's own.
  if (!hasOtherMiddleware(fastify)) return;
  runtime.hooks.opened.push(({ req }) => defineOn(req));
  const passedUp = SET_BY_MIDDLEWARE.filter((name) => !Object.hasOwn(members, name));
  fastify.addHook('preValidation', (request, _reply, done) => {
    for (const name of passedUp) {
      const value: unknown = Reflect.get(rawOf(request), name);
      if (value !== undefined && !Reflect.get(request, name)) Reflect.set(request, name, value);
    }
    done();
  });
}

/** Whether there is any beside the one that loads the session. In doubt, there is. */
function hasOtherMiddleware(fastify: Fastify): boolean {
  const key = Object.getOwnPropertySymbols(fastify).find((it) => it.description === 'fastify-middie-middlewares');
  return (key && (Reflect.get(fastify, key) as unknown[]).length) !== 1;
}
