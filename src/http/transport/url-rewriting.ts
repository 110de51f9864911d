import type { IncomingMessage } from 'node:http';
import { isOwnOrigin, parseUrl, urlOf } from '../context/request-facts.js';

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
