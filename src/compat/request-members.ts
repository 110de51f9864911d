import type { AbstractHttpAdapter } from '@nestjs/core';
import { PRIVATE_REQUEST_MEMBERS } from '../auth/passport/passport-internals.js';
import { rawOf } from '../http/context/request-facts.js';
import type { Runtime } from '../http/context/runtime.js';
import { hasOtherMiddleware } from './middie-internals.js';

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
  ...PRIVATE_REQUEST_MEMBERS,
];

/** Gives the app's requests the members. They are accessors, so nothing is built for a request that never asks. */
export function addToRequests(adapter: AbstractHttpAdapter, runtime: Runtime, given: Members): void {
  const members = Object.entries(given).map(([name, member]) => ({ name, member: { configurable: true, ...member } }));
  const defineOn = (target: object): void => {
    for (const { name, member } of members)
      if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, member);
  };
  if (adapter.getType() === 'fastify') {
    addToFastify(adapter.getInstance(), runtime, given, defineOn);
    return;
  }
  // The prototype serves middleware that runs before the session's.
  const prototype = adapter.getInstance<{ request?: unknown } | undefined>()?.request;
  if (typeof prototype === 'object' && prototype !== null) defineOn(prototype);
  // It is not enough, as a sub-app and HTTP/2 give the request another prototype.
  runtime.hooks.opened.push(({ req }) => defineOn(req));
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
