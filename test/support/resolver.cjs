// Node can require() an ES module, and Fastify and Apollo rely on it. Jest cannot before Node 24.9, so it gets a copy.
const { existsSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const { transformFileSync } = require('@swc/core');

const REQUIRED_ES_MODULES = ['path-to-regexp', 'lru-cache'];

function isEsOnly(file, name) {
  const folder = file.slice(0, file.lastIndexOf(name) + name.length);
  const { type } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  return type === 'module' && !/commonjs|\.cjs$/.test(file);
}

module.exports = (name, options) => {
  const file = options.defaultResolver(name, options);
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
