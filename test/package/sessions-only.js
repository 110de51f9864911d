// An app with nothing but Nest and this package.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileAs, runMain } from './workspace.js';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

export function assertNoOptionalPeers(app) {
  const optional = Object.keys(readJson(app, 'node_modules/nest-latchkey/package.json').peerDependenciesMeta);
  assert.ok(optional.includes('typeorm'));
  assert.deepEqual(
    optional.filter((name) => existsSync(join(app, 'node_modules', name))),
    [],
  );
}

/** Compiles the app as `'module'` or `'commonjs'`, runs it, and looks at what it has loaded. */
export async function runSessionsOnly(app, type) {
  await compileAs(app, type);
  const { output, loaded } = await runMain(app);
  assert.match(output, /^\{"visits":1\} \{"visits":2\}$/m);

  const own = loaded.filter((url) => url.includes('/node_modules/nest-latchkey/dist/'));
  const build = type === 'module' ? '/dist/esm/' : '/dist/cjs/';
  assert.ok(own.some((url) => url.endsWith(`${build}index.js`)));
  const unwanted = /\/dist\/\w+\/(accounts|cli|client|testing|stores\/(redis|memcached))\//;
  const onlyForOptions = /\/(telemetry\/|binding\/|open-driver|adoption|passport-support|gateway-|record-files)/;
  assert.deepEqual(
    own.filter((url) => !url.includes(build) || unwanted.test(url) || onlyForOptions.test(url)),
    [],
  );
  assert.deepEqual(
    loaded.filter((url) => /\/node_modules\/(parse5|nodemailer|@node-rs|@zxcvbn-ts)\//.test(url)),
    [],
  );
}
