import { isUtf8 } from 'node:buffer';
import type { ServerResponse } from 'node:http';
import type { RequestContext } from '../context/request-context.js';
import { Linker, type HtmlRewriter } from '../transport/url-rewriting.js';
import { absorbHead, methodsOf, type ResponseMethods } from './response-gate.js';
import { hideFromOthers } from './response-headers.js';
import { nextTick } from '../../timers.js';

/** Rewrites the redirect or the HTML of a response to a client that has no cookie. A page is held until it is whole. */
export function rewriteResponse(context: RequestContext, res: ServerResponse, rewriteHtml: HtmlRewriter): void {
  const methods = res as unknown as ResponseMethods;
  const inner = methodsOf(res);
  const chunks: Buffer[] = [];
  let linker: Linker | undefined;

  context.beforeHead.push(() => {
    const { channel, state } = context.main;
    if (!state.stored || !channel.answersByField(state)) return;
    const found = new Linker(context.req, channel.names.field, state.id);
    const location = res.getHeader('location');
    const isPage = /^text\/html\b/i.test(String(res.getHeader('content-type'))) && !res.hasHeader('content-encoding');
    if (!isPage && typeof location !== 'string') return;
    if (typeof location === 'string') res.setHeader('Location', found.link(location));
    if (isPage && res.statusCode !== 206) linker = found;
    hideFromOthers(res);
  });

  const collect = ([chunk, encoding, ...rest]: unknown[]): (() => void) | undefined => {
    if (typeof chunk === 'string') {
      chunks.push(Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8'));
    } else if (ArrayBuffer.isView(chunk)) chunks.push(Buffer.from(chunk as Uint8Array));
    return [chunk, encoding, ...rest].find((arg): arg is () => void => typeof arg === 'function');
  };

  methods.writeHead = (...args) => {
    if (!linker) return inner.writeHead.apply(res, args);
    absorbHead(res, args);
    return res;
  };
  methods.flushHeaders = () => (linker ? undefined : inner.flushHeaders.call(res));
  methods.write = (...args) => {
    if (!linker) return inner.write.apply(res, args);
    const callback = collect(args);
    if (callback) nextTick(callback);
    return true;
  };
  methods.end = (...args) => {
    if (!linker) return inner.end.apply(res, args);
    const callback = collect(args);
    const page = Buffer.concat(chunks);
    // Latin-1 maps bytes to characters one to one, so a page in a legacy encoding comes through whole.
    const encoding = isUtf8(page) ? 'utf8' : 'latin1';
    const body = Buffer.from(rewriteHtml(page.toString(encoding), linker), encoding);
    linker = undefined;
    res.removeHeader('etag');
    if (res.hasHeader('content-length') && page.length > 0) res.setHeader('Content-Length', body.length);
    return inner.end.call(res, body, callback);
  };
}
