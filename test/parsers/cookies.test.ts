import { validateHeaderValue } from 'node:http';
import { parseSetCookie } from 'cookie';
import fc from 'fast-check';
import {
  checkCookieName,
  checkCookieParams,
  DEFAULT_COOKIE,
  setCookieLine,
} from '../../src/http/transport/cookie-params.js';
import { findArrival } from '../../src/http/transport/transports.js';
import { attempt, property, textFrom } from './fuzz.js';

const names = { cookie: 'sid', field: 'sid', header: 'X-Session-Id', bearer: true };
const idIn = (cookie) => findArrival(['cookie'], { headers: { cookie } }, {}, names)?.id;

const id = fc.stringMatching(/^[\w-]{32,128}$/);
const ID = 'k'.repeat(43);

/** What other scripts on a site leave in the header, which browsers send back as it is. */
const neighbours = fc.array(
  fc.oneof(
    fc
      .tuple(
        fc.constantFrom(
          'a',
          'SID',
          'xsid',
          'sid2',
          '__Host-sid',
          '__proto__',
          'constructor',
          '',
          'ü',
          'a b',
          '\xa0sid',
        ),
        textFrom('"', '%', '%E0', '=', ',', ' ', '\\', `sid=${ID}`, '{"a":1}'),
      )
      .map(([name, value]) => `${name}=${value.replaceAll(';', '')}`),
    fc.constantFrom('', 'flag', '"', 'sid'),
  ),
);
const separator = fc.constantFrom('; ', ';', ' ;\t');

describe('the Cookie header', () => {
  property('the id is found among any neighbours', id, neighbours, neighbours, separator, (own, before, after, by) => {
    expect(idIn([...before, `sid=${own}`, ...after].join(by))).toBe(own);
  });

  property('no neighbour is taken for it', neighbours, separator, (others, by) => {
    expect(idIn(others.join(by))).toBeUndefined();
  });

  property(
    'any text gives nothing, or an id that stands in it under our name',
    textFrom('sid=', `sid=${ID}`, ID, ';', '; ', '=', '"', '%41', '\0', '\n', ' ', 'a'),
    (header) => {
      const found = idIn(header);
      if (found === undefined) return;
      expect(found).toMatch(/^[\w-]{32,128}$/);
      expect(header).toMatch(new RegExp(`(^|;)[ \\t]*sid[ \\t]*=[ \\t]*${found}[ \\t]*(;|$)`));
    },
  );
});

describe('the Set-Cookie header', () => {
  const awkward = [';', ',', ' ', '\r\n', '=', '<', '"', '; Secure', 'é'];
  const mostly = (good, ...pieces) => fc.oneof(good, good, textFrom(...pieces, ...awkward));
  const params = fc.record(
    {
      path: mostly(
        fc.webPath().map((path) => path || '/'),
        '/',
        'shop',
      ),
      domain: mostly(fc.domain(), '.', '-', 'example', '.com'),
      lifetime: fc.constantFrom(0, '1ms', '90s', '999999999999w', Infinity),
      httpOnly: fc.boolean(),
      sameSite: fc.constantFrom('lax', 'strict', 'none'),
    },
    { requiredKeys: [] },
  );

  property(
    'options are refused by name, or give a line that a browser reads as it was meant',
    mostly(fc.stringMatching(/^[\w!#$*+.^|~-]{1,128}$/), 'sid', '__Host-'),
    id,
    params,
    (name, value, given) => {
      const { value: checked, error } = attempt(
        () => checkCookieName(name, 'name') && checkCookieParams(given, 'cookie'),
      );
      if (error) return expect(error.code).toBe('INVALID_OPTION');
      const cookie = { ...DEFAULT_COOKIE, ...checked };
      const line = setCookieLine(name, value, cookie, true);
      validateHeaderValue('Set-Cookie', line);
      expect(line.length).toBeLessThan(4096);
      const { path, domain, sameSite, httpOnly, lifetime } = cookie;
      const { maxAge, expires, ...parsed } = parseSetCookie(line);
      expect(parsed).toEqual({ name, value, path, domain, sameSite, secure: true, httpOnly: httpOnly || undefined });
      expect([maxAge > 0, expires > 0]).toEqual([lifetime > 0, lifetime > 0]);
    },
  );
});
