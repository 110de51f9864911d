// Jest's resolver. It picks the versions of Nest and TypeORM, and stands in for require() of an ES module.
const { existsSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { transformFileSync } = require('@swc/core');

const NEST_11 = join(__dirname, '../nest-11');
const nestPackages = Object.keys(require('../nest-11/package.json').dependencies).filter((name) => name !== 'typeorm');
const replaced = process.env.TEST_NEST === '11' ? nestPackages : [];
// Nest 11's TypeOrmModule has TypeORM 0.3 beside it, but must share one copy with the tests.
const TYPEORM_HOME = process.env.TEST_TYPEORM === '0.3' ? NEST_11 : __dirname;
const isReplaced = (name) => replaced.some((owner) => name === owner || name.startsWith(`${owner}/`));

// Node can require() an ES module, and Fastify and Apollo rely on it. Jest cannot before Node 24.9, so it gets a copy.
const REQUIRED_ES_MODULES = ['path-to-regexp', 'lru-cache'];

function isEsOnly(file, name) {
  const folder = file.slice(0, file.lastIndexOf(name) + name.length);
  const { type } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  return type === 'module' && !/commonjs|\.cjs$/.test(file);
}

module.exports = (name, options) => {
  const basedir = /^typeorm($|\/)/.test(name) ? TYPEORM_HOME : isReplaced(name) ? NEST_11 : options.basedir;
  const file = options.defaultResolver(name, { ...options, basedir });
  if (!REQUIRED_ES_MODULES.includes(name) || !options.conditions?.includes('require') || !isEsOnly(file, name))
    return file;
  const copy = `${file}.cjs`;
  if (!existsSync(copy)) {
    const settings = { swcrc: false, jsc: { target: 'es2022' }, module: { type: 'commonjs' } };
    // Another worker may be writing it too.
    writeFileSync(copy + process.pid, transformFileSync(file, settings).code);
    renameSync(copy + process.pid, copy);
  }
  return copy;
};
