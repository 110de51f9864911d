import { request } from 'node:http';
import { parseSetCookie } from 'cookie';

/** An HTTP client with a cookie jar. It follows no redirect, and sends only the headers that it is given. */
export class Client {
  cookies = new Map<string, string>();

  constructor(
    readonly url: string,
    readonly headers = {},
  ) {}

  /** The same jar, on another instance. */
  at(url: string) {
    return Object.assign(new Client(url, this.headers), { cookies: this.cookies });
  }

  /** A jar of its own that starts with today's cookies. */
  copy(url = this.url) {
    return Object.assign(new Client(url, this.headers), { cookies: new Map(this.cookies) });
  }

  get cookieHeader() {
    return [...this.cookies].map(([name, value]) => `${name}=${value}`).join('; ');
  }

  get(path, headers = {}) {
    return this.send('GET', path, undefined, headers);
  }

  /** Posts JSON. */
  post(path, body?, headers = {}) {
    const type = body === undefined ? {} : { 'content-type': 'application/json' };
    return this.send('POST', path, JSON.stringify(body), { ...type, ...headers });
  }

  postForm(path, fields, headers = {}) {
    const type = { 'content-type': 'application/x-www-form-urlencoded' };
    return this.send('POST', path, new URLSearchParams(fields).toString(), { ...type, ...headers });
  }

  /** Gives `{ status, headers, bytes, text, body, setCookies }`; `body` is the parsed JSON, or else the text. */
  async send(method, path, body?, headers = {}) {
    const response = await this.open(method, path, body, headers);
    const bytes = Buffer.concat(await response.toArray());
    const text = bytes.toString();
    const isJson = text && /json/.test(response.headers['content-type']) && !response.headers['content-encoding'];
    const setCookies = (response.headers['set-cookie'] ?? []).map((line) => parseSetCookie(line));
    return {
      status: response.statusCode,
      headers: response.headers,
      bytes,
      text,
      body: isJson ? JSON.parse(text) : text,
      setCookies,
    };
  }

  /** Resolves as soon as the head arrives. */
  open(method, path, body?, headers = {}) {
    const cookie = this.cookies.size > 0 ? { cookie: this.cookieHeader } : {};
    return new Promise((resolve, reject) => {
      const options = { method, headers: { ...cookie, ...this.headers, ...headers }, agent: false };
      request(new URL(path, this.url), options, (response) => {
        for (const line of response.headers['set-cookie'] ?? []) this.keep(parseSetCookie(line, { decode: String }));
        resolve(response);
      })
        .on('error', reject)
        .end(body);
    });
  }

  private keep({ name, value, maxAge, expires }) {
    if (maxAge === undefined ? expires < new Date() : maxAge <= 0) this.cookies.delete(name);
    else this.cookies.set(name, value);
  }
}
