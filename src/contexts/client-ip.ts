import type { IncomingMessage } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';

export type IpReader = (handshake: IncomingMessage) => string | undefined;

/**
 * A handshake never passes through Express or Fastify, so the `ip` getter of their requests is applied to it here. That
 * keeps the app's "trust proxy" setting the only one. Gives nothing for an adapter whose getter cannot be found.
 */
export function ipReaderFor(adapter: AbstractHttpAdapter | null | undefined): IpReader | undefined {
  const app = adapter?.getInstance<object>();
  if (!app) return undefined;
  if (adapter?.getType() === 'express') {
    const { request } = app as { request?: object };
    return request && ((handshake) => ipOf(request, Object.create(handshake, { app: { value: app } }) as object));
  }
  // Fastify shows neither the setting nor the class of its requests in public.
  const key = Object.getOwnPropertySymbols(app).find(({ description }) => description === 'fastify.Request');
  const request = key && (Reflect.get(app, key) as { prototype?: object } | undefined)?.prototype;
  if (!request || !('ip' in request)) return undefined;
  return (handshake) => ipOf(request, Object.create(request, { raw: { value: handshake } }) as object);
}

const ipOf = (prototype: object, request: object): string | undefined =>
  Reflect.get(prototype, 'ip', request) as string | undefined;
