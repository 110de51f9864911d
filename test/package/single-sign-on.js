// An app with organizations and SCIM, before and after it installs the packages of single sign-on.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkout, compileAs, install, run, runMain } from './workspace.js';

const [COMMAND, PACKAGES] = /^npm install (@node-saml.*)$/m.exec(
  readFileSync(join(checkout, 'docs/features/single-sign-on.md'), 'utf8'),
);
const WITH_SSO = { SSO: '1' };

function packagesAmong(loaded, app) {
  // Express loads an older ipaddr.js of its own.
  const ipaddr = createRequire(join(app, 'node_modules/nest-latchkey/package.json')).resolve('ipaddr.js');
  const paths = {
    saml: '/@node-saml/node-saml/',
    xmldom: '/@xmldom/xmldom/',
    ipaddr: pathToFileURL(ipaddr).pathname,
    oauth: '/oidc-provider/',
  };
  return Object.keys(paths).filter((name) => loaded.some((url) => url.includes(paths[name])));
}

export async function runWithoutPackages(app, type) {
  await compileAs(app, type);
  assert.deepEqual(packagesAmong((await runMain(app)).loaded, app), []);
  await assert.rejects(runMain(app, WITH_SSO), ({ message }) => message.includes(`Run: ${COMMAND}`));
}

export async function migrateWithoutPackages(app) {
  const accounts = { organizations: true, sso: true, scim: true, secrets: ['a key that protects nothing of worth'] };
  writeFileSync(join(app, 'latchkey.mjs'), `export const accounts = ${JSON.stringify(accounts)};`);
  const flags = ['--url', 'sqlite:app.sqlite', '--config', 'latchkey.mjs'];
  const output = await run(app, ['node_modules/.bin/latchkey', 'migrate', ...flags]);
  assert.match(output, /up to date/);
  assert.doesNotMatch(output, /domains-1|sso-1|scim-1/);
}

export const installPackages = (app, ...more) => install(app, '--ignore-scripts', ...PACKAGES.split(' '), ...more);

export async function runWithPackages(app, type) {
  await compileAs(app, type, '--noCheck');
  assert.deepEqual(packagesAmong((await runMain(app)).loaded, app), []);
  const { loaded } = await runMain(app, WITH_SSO);
  assert.deepEqual(packagesAmong(loaded, app), ['saml', 'xmldom', 'ipaddr']);
  assert.ok(loaded.some((url) => url.endsWith(`/dist/${type === 'module' ? 'esm' : 'cjs'}/accounts/index.js`)));
}
