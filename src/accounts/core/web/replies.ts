import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { Inject, Injectable, StreamableFile } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { header, wantsPage } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { detailsOf } from '../texts/texts.js';
import { contentPolicy } from './content-policy.js';

/** `Accept` decides. If it takes anything, a form gets a page, a JSON body gets JSON, and no body gets `otherwise`. */
export function prefersPage(req: IncomingMessage, otherwise = false): boolean {
  if (wantsPage(req)) return true;
  if (header(req, 'accept')?.includes('json')) return false;
  return header(req, 'content-type')?.includes('x-www-form-urlencoded') ?? otherwise;
}

/** Sends through the adapter, so that the app's own headers and hooks apply under Express and Fastify alike. */
@Injectable()
export class Replies {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly host: HttpAdapterHost,
  ) {}

  json(response: unknown, status: number, body: unknown): void {
    this.send(response, status, JSON.stringify(body), { 'Content-Type': 'application/json; charset=utf-8' });
  }

  page(response: unknown, status: number, document: string, refusesFrames = false): void {
    const ofApp = String(this.host.httpAdapter.getHeader(response, 'Content-Security-Policy') ?? '');
    const policy = ofApp || contentPolicy(this.settings.pages, document);
    this.send(response, status, document, {
      'Content-Type': 'text/html; charset=utf-8',
      // Links carry tokens. With `no-referrer`, browsers would also hide the `Origin` that the CSRF check needs.
      'Referrer-Policy': 'same-origin',
      // A comma begins another policy, and a browser enforces each.
      'Content-Security-Policy': refusesFrames ? `${policy}, frame-ancestors 'none'` : policy,
    });
  }

  redirect(response: unknown, to: string, status = 303): void {
    this.send(response, status, '', { Location: to });
  }

  file(response: unknown, type: string, content: string): void {
    const headers = { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'public, max-age=86400' };
    this.send(response, 200, content, headers);
  }

  /** The caller deals with a failure of `content`. Nest would end the answer as if it were whole. */
  jsonFile(response: unknown, fileName: string, content: Readable): void {
    this.send(
      response,
      200,
      new StreamableFile(content).setErrorHandler(() => undefined),
      {
        'Content-Type': 'application/json; charset=utf-8',
        'Content-Disposition': `attachment; filename="${fileName}"`,
      },
    );
  }

  noteRetry(response: unknown, error: LatchkeyError): void {
    const { retryAfter } = detailsOf(error);
    if (retryAfter !== undefined) this.host.httpAdapter.setHeader(response, 'Retry-After', String(retryAfter));
  }

  send(response: unknown, status: number, body: string | StreamableFile, headers: Record<string, string>): void {
    const { httpAdapter } = this.host;
    const all = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', ...headers };
    for (const [name, value] of Object.entries(all)) httpAdapter.setHeader(response, name, value);
    httpAdapter.reply(response, body, status);
  }
}
