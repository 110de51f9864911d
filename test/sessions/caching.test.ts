import { execFileSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { route, run } from '../support/scripted.js';
import { available, describeWith } from '../support/servers.js';
import { all, useSite } from './site.js';

const site = useSite();
const write = (session) => session.set('a', 1);
const LONG_AGO = 'Thu, 19 Nov 1981 08:52:00 GMT';

/** The caching headers, with recent dates as hours from now. */
function cachingOf(headers) {
  const shown = (value) => {
    const hours = value.endsWith('GMT') ? Math.round((Date.parse(value) - Date.now()) / 3_600_000) : NaN;
    return Math.abs(hours) < 24 ? `now + ${Math.abs(hours)} h` : value;
  };
  const names = ['cache-control', 'expires', 'last-modified', 'pragma'].filter((name) => name in headers);
  return Object.fromEntries(names.map((name) => [name, shown(headers[name])]));
}

async function visitor(options) {
  const client = (await site.start(options)).client();
  await run(client, write);
  return client;
}

const RECENT = { 'last-modified': 'now + 0 h' };
const CASES = [
  [
    undefined,
    undefined,
    { 'cache-control': 'no-store, no-cache, must-revalidate', expires: LONG_AGO, pragma: 'no-cache' },
  ],
  ['private', undefined, { 'cache-control': 'private, max-age=10800', expires: LONG_AGO, ...RECENT }],
  ['private_no_expire', 60, { 'cache-control': 'private, max-age=3600', ...RECENT }],
  ['public', 120, { 'cache-control': 'public, max-age=7200', expires: 'now + 2 h', ...RECENT }],
  [false, undefined, {}],
];

test.each(CASES)('cacheLimiter %s, cacheExpire %s', async (cacheLimiter, minutes, expected) => {
  const client = await visitor({ cacheLimiter, cacheExpire: minutes && `${minutes}m` });
  const { headers } = await client.get(route(all));
  expect([cachingOf(headers), headers.vary]).toEqual([expected, 'Cookie']);
});

describeWith('php-cgi')('PHP itself', () => {
  test.each(CASES)('sends the same for %s, %s', async (limiter, minutes, expected) => {
    const folder = await mkdtemp(join(tmpdir(), 'latchkey-'));
    try {
      const settings = { save_path: folder, cache_limiter: limiter === false ? '' : limiter, cache_expire: minutes };
      const given = Object.entries(settings).filter(([, value]) => value !== undefined);
      const script = join(folder, 'page.php');
      await writeFile(script, `<?php session_start([${given.map(([name, value]) => `'${name}' => '${value}'`)}]);`);
      const lines = execFileSync(available('php-cgi'), [script], { encoding: 'utf8' }).trim().split('\r\n');
      const headers = Object.fromEntries(
        lines.map((line) => line.split(': ')).map(([name, it]) => [name.toLowerCase(), it]),
      );
      expect(headers['set-cookie']).toContain('PHPSESSID');
      expect(cachingOf(headers)).toEqual(expected);
    } finally {
      await rm(folder, { recursive: true });
    }
  });
});

test('a response that did not use the session gets none of them', async () => {
  const { headers } = await (await visitor({})).get(route(() => 'unused'));
  expect([cachingOf(headers), headers.vary]).toEqual([{}, undefined]);
});

test('the app’s own headers stand, except on a response that carries the id', async () => {
  const client = await visitor({ cacheLimiter: 'public' });
  const own = (act) => async (session, _req, res) => {
    res.header('Cache-Control', 'max-age=60').header('Vary', 'Accept').header('Set-Cookie', 'theme=dark');
    await act(session);
  };
  const read = await client.get(route(own(all)));
  expect([cachingOf(read.headers), read.headers.vary]).toEqual([{ 'cache-control': 'max-age=60' }, 'Accept, Cookie']);
  const issued = await client.get(route(own((session) => session.regenerate())));
  expect(issued.headers['cache-control']).toBe('no-store');
  expect(issued.setCookies.map(({ name }) => name)).toEqual(['theme', 'sid']);
  const limited = await client.get(route((session) => session.regenerate()));
  expect([limited.headers['cache-control'], limited.headers.expires]).toEqual(['no-store', undefined]);
});
