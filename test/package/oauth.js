// The OAuth server in the app of single sign-on, before and after it installs oidc-provider. That app has been compiled
// by then, and its types were checked while it had neither the package nor the types of it.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './workspace.js';

export const OAUTH_PACKAGE = 'oidc-provider@9';

const start = (app, env) => run(app, ['node', 'dist/oauth.js'], env);

export async function runWithoutOAuthPackage(app) {
  assert.ok(!existsSync(join(app, 'node_modules/@types/oidc-provider')));
  await assert.rejects(start(app), new RegExp(`Run: npm install ${OAUTH_PACKAGE}$`, 'm'));
  await start(app, { NO_OAUTH: '1' });
}

export async function runWithOAuthPackage(app) {
  assert.match(await start(app), /^The access token is that of founder\.$/m);
}
