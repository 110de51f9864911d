import { isUtf8 } from 'node:buffer';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { hideFromOthers } from '../response/response-headers.js';
import type { RequestContext } from '../context/request-context.js';
import { isOwnOrigin, parseUrl, urlOf } from '../context/request-facts.js';
import { absorbHead, methodsOf, type ResponseMethods } from '../response/response-gate.js';

/** `trim()` takes more, and would turn the local path "<no-break space>//host" into a link to that host. */
function trimAsBrowsers(url: string): string {
  let [start, end] = [0, url.length];
  while (start < end && url.charCodeAt(start) <= 0x20) start++;
  while (end > start && url.charCodeAt(end - 1) <= 0x20) end--;
  return url.slice(start, end);
}

/** Puts one session's id into URLs of one request's origin. */
export class Linker {
  constructor(
    private readonly req: IncomingMessage,
    readonly field: string,
    readonly id: string,
  ) {}

  /** The page's own URL, whole. */
  get page(): string {
    return urlOf(this.req)?.href ?? '';
  }

  /** `base` is a page's `<base href>`. The URL is read as a browser reads it. */
  isLocal(target: string, base = ''): boolean {
    const url = parseUrl(target, parseUrl(base, urlOf(this.req)));
    return url !== undefined && isOwnOrigin(this.req, url) && url.protocol === (urlOf(this.req)?.protocol ?? '');
  }

  link(target: string, base?: string): string {
    const trimmed = trimAsBrowsers(target);
    if (trimmed.startsWith('#') || !this.isLocal(trimmed, base)) return target;
    // An empty URL means this page with its query.
    const [, path = '', query = '', hash = ''] = /^([^?#]*)\??([^#]*)(.*)$/s.exec(trimmed || this.ownQuery()) ?? [];
    const own = `${encodeURIComponent(this.field)}=`;
    const others = query.split('&').filter((pair) => pair !== '' && !pair.startsWith(own));
    return `${path}?${[...others, own + this.id].join('&')}${hash}`;
  }

  private ownQuery(): string {
    return urlOf(this.req)?.search ?? '';
  }
}

export type HtmlRewriter = (html: string, linker: Linker) => string;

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
    if (callback) process.nextTick(callback);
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
