import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { LatchkeyError, messageOf } from '../../errors.js';
import { freezeEnd, freezeHead } from './frozen-head.js';
import type { RequestContext } from '../context/request-context.js';
import type { MaybeWork } from '../context/runtime.js';
import { nextTick } from '../../timers.js';

type Method = 'writeHead' | 'flushHeaders' | 'write' | 'end';
export type ResponseMethods = Record<Method, (this: ServerResponse, ...args: unknown[]) => unknown>;

/** The methods that send, as they are now, for a wrapper to call. */
export function methodsOf(res: ServerResponse): ResponseMethods {
  const { writeHead, flushHeaders, write, end } = res as unknown as ResponseMethods;
  return { writeHead, flushHeaders, write, end };
}

/** Moves the arguments of `writeHead()` onto the response, where they can be seen and added to. */
export function absorbHead(res: ServerResponse, [status, second, third]: unknown[]): void {
  res.statusCode = status as number;
  if (typeof second === 'string') res.statusMessage = second;
  const headers = (typeof second === 'string' ? third : (second ?? third)) as
    OutgoingHttpHeaders | unknown[] | undefined;
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers ?? {})) if (value !== undefined) res.setHeader(name, value);
    return;
  }
  const flat = (Array.isArray(headers[0]) ? headers.flat() : headers) as OutgoingHttpHeader[];
  for (let at = 0; at < flat.length; at += 2) res.removeHeader(String(flat[at]));
  for (let at = 0; at < flat.length; at += 2) res.appendHeader(String(flat[at]), flat[at + 1] as string);
}

/** Well above any stream's buffer, so that whatever is beneath the gate also tells the writer to wait, and when to go on. */
const HELD_BYTES = 256 * 1024;

/** Holds the response's head, and later its end, until the session is saved, whoever sends them. */
export class ResponseGate {
  private readonly inner: ResponseMethods;
  private held?: [Method, unknown[]][];
  private heldBytes = 0;
  private thaw?: () => void;
  /** Set while the end is held. */
  private thawEnd?: () => void;
  private failed = false;
  private passing = false;

  constructor(
    private readonly context: RequestContext,
    private readonly res: ServerResponse,
  ) {
    const methods = res as unknown as ResponseMethods;
    this.inner = methodsOf(res);
    methods.writeHead = (...args) => this.call('writeHead', args);
    methods.flushHeaders = (...args) => this.call('flushHeaders', args);
    methods.write = (...args) => this.call('write', args);
    methods.end = (...args) => this.call('end', args);
  }

  private call(method: Method, given: unknown[]): unknown {
    // Node sends the head by calling writeHead() from within write() and end().
    if (this.passing) return this.inner[method].apply(this.res, given);
    if (this.failed || this.thawEnd) return this.swallow(method, given);
    let args = given;
    if (method === 'writeHead' && !this.context.headSent) {
      absorbHead(this.res, given);
      args = [this.res.statusCode];
    }
    if (!this.held) {
      const saving = method === 'end' || !this.context.headSent ? this.commit(method) : undefined;
      if (!saving) return this.pass(method, args);
      this.held = [];
      this.heldBytes = 0;
      this.thaw = freezeHead(this.res);
      saving.then(() => this.release()).catch((error: unknown) => this.fail(error));
    }
    this.held.push([method, args]);
    if (method === 'end') this.thawEnd = freezeEnd(this.res);
    if (method !== 'write') return this.res;
    // `compression` keeps "drain" listeners to itself, so a writer that the gate stops for a few bytes would never go on.
    return (this.heldBytes += (args[0] as { length?: number } | null)?.length ?? 0) < HELD_BYTES;
  }

  private commit(method: Method): MaybeWork {
    const { context } = this;
    try {
      // No guard has run for a reply from middleware.
      if (!context.route && !context.forged) context.assertNoForgery();
      return context.commit(method === 'end');
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  private pass(method: Method, args: unknown[]): unknown {
    const { context, res } = this;
    if (!context.headSent) {
      context.writeHeaders(res);
      // A stream whose client hangs up never gets to end().
      const mayHaveWork = method !== 'end' && (context.main.used || context.main.state.lock);
      if (mayHaveWork) res.on('close', () => void context.commitUnattended(true));
    }
    this.passing = true;
    try {
      return this.inner[method].apply(res, args);
    } finally {
      this.passing = false;
    }
  }

  private release(): void {
    const [first, ...rest] = this.stopHolding();
    const [wrote, toldToWait] = [this.heldBytes > 0, this.heldBytes >= HELD_BYTES];
    let hasRoom = first && this.pass(...first);
    for (const [method, args] of rest) if (method !== 'writeHead') hasRoom = this.call(method, args);
    // A flush() of `compression` has done nothing while the bytes were held.
    if (wrote && !this.res.writableEnded) (this.res as { flush?: () => void }).flush?.();
    // If the socket's buffer is full by now, Node tells the writer when to go on. Fastify's inject() never does.
    if (toldToWait && (hasRoom === true || !this.res.writableNeedDrain)) this.res.emit('drain');
  }

  /** What was about to be sent reports a success, so the error takes its place. */
  private fail(error: unknown): void {
    const { context, res } = this;
    for (const [method, args] of this.stopHolding()) this.swallow(method, args);
    this.failed = true;
    void context.commitUnattended(true);
    if (!(error instanceof LatchkeyError) || context.headSent) {
      context.runtime.logger.error(`The response failed: ${JSON.stringify(messageOf(error))}`);
    } else context.report(error);
    if (context.headSent) return void res.destroy();
    const failure =
      error instanceof LatchkeyError ? error : new LatchkeyError('SAVE_FAILED', 'The session was not saved.');
    const body = JSON.stringify(failure.getResponse());
    for (const name of res.getHeaderNames()) {
      if (/^(content-(?!security)|location|etag|last-modified|expires|transfer-encoding)/.test(name))
        res.removeHeader(name);
    }
    res.statusCode = failure.getStatus();
    res.statusMessage = '';
    res.setHeader('Content-Type', 'application/json; charset=utf-8');
    res.setHeader('Content-Length', Buffer.byteLength(body));
    res.setHeader('Cache-Control', 'no-store');
    this.pass('end', [body]);
  }

  private swallow(method: Method, args: unknown[]): unknown {
    const callback = args.at(-1);
    if (typeof callback === 'function') nextTick(callback);
    return method === 'write' || this.res;
  }

  private stopHolding(): [Method, unknown[]][] {
    const { held = [] } = this;
    this.thaw?.();
    this.thawEnd?.();
    this.held = this.thaw = this.thawEnd = undefined;
    return held;
  }
}
