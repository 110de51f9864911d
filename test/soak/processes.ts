import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

/**
 * Starts the ledger app as a process, from a folder that `compile()` made. `storage` comes from `createStorage()`, and
 * `url` may be that of a relay in front of it. `accountsDatabase` turns accounts on.
 */
export async function startProcess(
  folder,
  storage,
  {
    url = storage.url,
    storeTimeout = '1s',
    onLog = undefined,
    accountsDatabase = undefined,
    deviceBinding = false,
  } = {},
) {
  const { kind, keyPrefix, savePath } = storage;
  const settings = {
    kind,
    url,
    database: storage.database?.options,
    keyPrefix,
    savePath,
    storeTimeout,
    accountsDatabase,
    deviceBinding,
  };
  // Detached, so that Ctrl-C does not pass for a crash. It ends when its parent does.
  const child = fork(join(folder, 'test/soak/instance.js'), [JSON.stringify(settings)], {
    execArgv: [],
    detached: true,
    silent: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output = (output + text).slice(-4000);
      onLog?.(text);
    });
  }
  const exited = once(child, 'close').then(([code, signal]) => signal ?? code);
  const [ready] = await Promise.race([once(child, 'message'), exited.then(() => [])]);
  if (!ready) throw new Error(`An instance did not start:\n${output}`);
  return {
    url: ready.url,
    /** Gives the signal that ended it, or its exit code. */
    exited,
    output: () => output,
    signal: (signal) => child.kill(signal),
    tell: (message) => child.send(message, () => undefined),
    /** Resolves once `count` more handlers wait for `tell('go')`. */
    held: (count = 1) =>
      new Promise((resolve) => child.on('message', (message) => message === 'held' && --count === 0 && resolve())),
    stop: () => (child.kill('SIGKILL'), exited),
  };
}
