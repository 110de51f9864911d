import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);
const manifest = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));
const onNest11 = process.env.TEST_NEST === '11';

test('every Nest package that tests can import has its counterpart for Nest 11', () => {
  const isNest = (name) => name.startsWith('@nestjs/') && name !== '@nestjs/cli';
  expect(Object.keys(manifest('package.json').dependencies).filter(isNest)).toEqual(
    Object.keys(manifest('../../package.json').devDependencies).filter(isNest),
  );
});

test('the library gets the version of Nest that TEST_NEST asks for', () => {
  const fromSource = createRequire(new URL('../../src/index.ts', import.meta.url));
  const { version } = require(join(dirname(fromSource.resolve('@nestjs/core')), 'package.json'));
  expect(version).toMatch(onNest11 ? /^11\./ : /^12\./);
});

test('the tests and TypeOrmModule share the version of TypeORM that TEST_TYPEORM asks for', () => {
  const path = require.resolve('typeorm');
  expect(createRequire(require.resolve('@nestjs/typeorm')).resolve('typeorm')).toBe(path);
  const { version } = JSON.parse(readFileSync(join(dirname(path), 'package.json'), 'utf8'));
  expect(version).toMatch(process.env.TEST_TYPEORM === '0.3' ? /^0\.3\./ : /^1\./);
});
