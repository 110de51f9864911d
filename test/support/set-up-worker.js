// Runs once in each of Jest's workers. A worker loads the source and the packages once, for all of its test files.
import Module, { createRequire, register } from 'node:module';
import { fileURLToPath } from 'node:url';
import { addEventHandler } from 'jest-circus';
import passport from 'passport';
import { homeOf } from './versions.js';

process.setSourceMapsEnabled(true);
register('./module-hooks.js', import.meta.url);

// Those hooks do not see require().
const resolveFilename = Module._resolveFilename;
Module._resolveFilename = (name, parent, ...rest) => {
  const home = homeOf(name);
  if (home && parent?.filename !== fileURLToPath(home)) return createRequire(home).resolve(name);
  return resolveFilename.call(Module, name, parent, ...rest);
};

// The runner has no timeouts, so a test that hangs would never be named.
const DEFAULT_TIMEOUT = 120_000;

function limit(item) {
  const { fn, timeout = DEFAULT_TIMEOUT } = item;
  if (!fn) return;
  item.fn = async () => {
    let timer;
    const late = new Promise((_resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`It took more than ${timeout} ms.`)), timeout);
    });
    try {
      await Promise.race([fn(), late]);
    } finally {
      clearTimeout(timer);
    }
  };
}

const prepared = new WeakSet();

/** What a file leaves in a shared module would reach the next file. */
function cleanUp() {
  jest.restoreAllMocks();
  passport._serializers.length = passport._deserializers.length = 0;
}

addEventHandler(({ name }, { currentDescribeBlock: block, rootDescribeBlock: file }) => {
  if (name === 'add_test') limit(block.children.at(-1));
  if (name === 'add_hook') limit(block.hooks.at(-1));
  if (!prepared.has(file)) file.hooks.push({ type: 'afterAll', fn: cleanUp });
  prepared.add(file);
});
