import { ConnectionConfig } from 'mysql2';
import pg from 'pg';
import { parseDatabaseUrl } from '../../src/sql/database-url.js';
import { parametersForDriver, withParameters } from '../../src/sql/drivers/url-parameters.js';

const refuse = (problem) => new Error(problem);

function forDriver(text) {
  const url = parseDatabaseUrl(text, refuse);
  return withParameters(url.base, parametersForDriver(url, refuse));
}

const CHECKED = { rejectUnauthorized: true, verifyIdentity: true };

test.each([
  ['', false],
  ['ssl=false', false],
  ['ssl=true', CHECKED],
  ['ssl=1', CHECKED],
  ['sslaccept=strict', CHECKED],
  ['sslaccept=strict&ssl={"ca":"own"}', { ...CHECKED, ca: 'own' }],
  ['sslaccept=accept_invalid_certs', { rejectUnauthorized: false, verifyIdentity: false }],
])('mysql2 takes ?%s for the TLS settings %j', (query, ssl) => {
  expect(new ConnectionConfig({ uri: forDriver(`mysql://app@db/shop?${query}`) }).ssl).toEqual(ssl);
});

test('mysql2 is told that it may ask for the key of the server', () => {
  expect(forDriver('mysql://app@db/shop?allowPublicKeyRetrieval=true')).toMatch('allowPublicKeyRetrieval=true');
});

test.each([
  ['', false],
  ['ssl=false', false],
  ['sslmode=disable&sslaccept=accept_invalid_certs', false],
  ...['ssl=true', 'ssl=require', 'sslaccept=strict', 'sslrootcert=system', 'channel_binding=require'].map((it) => [
    it,
    {},
  ]),
  ['sslmode=require&sslaccept=accept_invalid_certs', { rejectUnauthorized: false }],
])('pg takes ?%s for the TLS settings %j', (query, ssl) => {
  expect(new pg.Client({ connectionString: forDriver(`postgres://app@db/shop?${query}`) }).ssl).toEqual(ssl);
});

describe.each(['mysql', 'postgres'])('a URL of %s', (scheme) => {
  test.each([
    'SSL=true',
    'ssl-mode=require',
    'sslMode=require',
    'ssl[ca]=x',
    'tls-mode=on',
    'sslidentity=x',
    'ssl=yes',
  ])('is refused with ?%s, which would connect without TLS or not at all', (query) =>
    expect(() => forDriver(`${scheme}://app@db/shop?${query}`)).toThrow(/would ignore|unknown value/),
  );
});

test.each([
  ['file:///srv/my%20app.db', '/srv/my app.db'],
  ['sqlite:100%20.db', '100%20.db'],
  ['sqlite:app.db?connection_limit=1', 'app.db'],
])('%s names the file %s', (url, path) => {
  expect(parseDatabaseUrl(url, refuse).path).toBe(path);
});
