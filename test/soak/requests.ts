import { request } from 'node:http';
import { challengeIn, offerIn } from '../support/device.js';

/** Far past what timeouts and lock waits add up to, also on a loaded machine. */
const HANG = 30_000;
const GETS = new Set(['plain', 'read', 'poll', 'members/me', 'members/sessions']);

/** Orders the starts and ends of all requests. */
let tick = 0;

export interface Exchange {
  op: string;
  life?: string;
  /** The id that was sent. */
  id?: string;
  token?: string;
  start: number;
  end: number;
  /** Or why there is none. `down`: its instance was being ended. */
  status: number | 'hung up' | 'down' | 'hang' | 'broken';
  code?: string;
  /** The ledger, if the request found it. */
  seen?: { count: number; log: string[]; marks: number; locked: string[] };
  /** The value of `Set-Cookie`, which is empty for an expired one. */
  cookie?: string;
  calls?: string[];
  /** Each cookie that was set, as `name=value`. */
  cookies?: string[];
  /** The JSON of an answer that is no ledger. */
  body?: object;
  /** The request for a device's key. */
  offer?: { path: string; challenge: string };
  /** What a device is to sign. */
  challenge?: string;
}

/** The cookies that a browser has after an answer. */
export function cookiesAfter(before, { cookies = [] }) {
  const jar = new Map([...before, ...cookies].map((pair) => [pair.split('=')[0], pair]));
  return [...jar.values()].filter((pair) => !pair.endsWith('='));
}

/** Never rejects. `hangUpAfter` is in milliseconds. */
export function send(
  instance,
  op,
  {
    id = undefined,
    cookies = id ? [`sid=${id}`] : [],
    json = undefined,
    hangUpAfter = undefined,
    headers: more = {},
    ...query
  } = {},
): Promise<Exchange> {
  const start = ++tick;
  return new Promise((resolve) => {
    const finish = (outcome) => {
      clearTimeout(timer);
      resolve({ op, life: query.life, id, token: query.token, start, end: ++tick, ...outcome });
    };
    const fail = () => finish({ status: instance.ending ? 'down' : 'broken' });
    const options = { method: GETS.has(op) ? 'GET' : 'POST', agent: instance.agent ?? false };
    const url = `${instance.url}/${op}${op.includes('?') ? '&' : '?'}${new URLSearchParams(query)}`;
    const headers = {
      ...(cookies.length > 0 && { cookie: cookies.join('; ') }),
      ...(json && { 'content-type': 'application/json' }),
      ...more,
    };
    const outgoing = request(url, { ...options, headers }, (response) => {
      response.toArray().then((chunks) => finish(readAnswer(response, Buffer.concat(chunks))), fail);
    });
    const timer = setTimeout(() => {
      finish({ status: hangUpAfter === undefined ? 'hang' : 'hung up' });
      outgoing.destroy();
    }, hangUpAfter ?? HANG);
    outgoing.on('error', fail).end(JSON.stringify(json));
  });
}

function readAnswer({ statusCode, headers }, bytes) {
  const body = /json/.test(headers['content-type']) ? JSON.parse(bytes) : {};
  const cookies = (headers['set-cookie'] ?? []).map((line) => line.split(';')[0]);
  return {
    // 418 is how a handler that has written throws.
    status: statusCode === 201 || statusCode === 418 ? 200 : statusCode,
    code: body.code,
    seen: body.log && body,
    cookie: cookies.findLast((pair) => pair.startsWith('sid='))?.slice('sid='.length),
    cookies,
    body: body.log ? undefined : body,
    offer: offerIn({ headers }),
    challenge: challengeIn({ headers }),
    calls: headers['x-store-calls']?.split(',').filter(Boolean) ?? [],
  };
}
