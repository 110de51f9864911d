// Node's module hooks for the tests. They compile TypeScript, and point the package's own name at its source.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transformFileSync } from '@swc/core';
import { homeOf } from './versions.js';

const ROOT = new URL('../../', import.meta.url).href;
const OWN_NAME = /^nest-latchkey(?:\/(redis|memcached)|\/(\w+))?$/;

const isTestCode = (url) => url.startsWith(`${ROOT}test/`) && !url.includes('/node_modules/');

export function resolve(name, context, next) {
  const own = OWN_NAME.exec(name);
  if (own) return next(`${ROOT}src/${own[1] ? `stores/${own[1]}/` : own[2] ? `${own[2]}/` : ''}index.ts`, context);
  const home = homeOf(name);
  if (home) return next(name, { ...context, parentURL: home });
  const { parentURL } = context;
  if (!name.startsWith('.') || !parentURL || parentURL.includes('/node_modules/')) return next(name, context);
  const typed = new URL(name.replace(/\.js$/, '.ts'), parentURL);
  const url = existsSync(typed) ? typed : new URL(name, parentURL);
  // Each test file comes with a query of its own. Passing it on gives the file fresh helpers, with their state and hooks.
  if (isTestCode(url.href)) url.search = new URL(parentURL).search;
  return next(url.href, context);
}

export function load(url, context, next) {
  if (!new URL(url).pathname.endsWith('.ts')) return next(url, context);
  const { code } = transformFileSync(fileURLToPath(url), { sourceMaps: 'inline' });
  return { format: 'module', source: code, shortCircuit: true };
}
