import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from '../support/client.js';

/** The process of an instance. `call()` runs one of the commands of app.ts in it. */
function launch({ folder }) {
  const child = fork(join(folder, 'test/upgrade/app.js'), { execArgv: [] });
  const exited = once(child, 'exit');
  const waiting = [];
  child.on('message', ({ id, result, error }) =>
    error === undefined ? waiting[id].resolve(result) : waiting[id].reject(new Error(error)),
  );
  child.on('exit', () => waiting.forEach(({ reject }) => reject(new Error('The instance has exited.'))));
  return {
    call: (command, ...values) =>
      new Promise((resolve, reject) => child.send({ id: waiting.push({ resolve, reject }) - 1, command, values })),
    kill: () => (child.kill(), exited),
  };
}

let serial = 0;

/** Instances of any release on one database. They share a clock, which begins at `startsAt`. */
export function createDeployment(database, startsAt) {
  const running = new Set();
  const inbox = [];
  let offset = startsAt - Date.now();
  const callAll = (...given) => Promise.all([...running].map(({ call }) => call(...given)));

  const deployment = {
    now: () => Date.now() + offset,
    pass: (milliseconds) => callAll('setOffset', (offset += milliseconds)),
    /** Waits for the background work of every instance. */
    settle: async () => void inbox.push(...(await callAll('takeMails')).flat()),

    async start(release, { session, accounts }) {
      const child = launch(release);
      const options = { database: { ...database.options, driver: undefined }, session, accounts, offset };
      const url = await child.call('start', options).catch(async (error) => {
        await child.kill();
        throw error;
      });
      running.add(child);
      const address = () => `10.1.${++serial >> 8}.${serial & 255}`;
      return {
        url,
        call: child.call,
        client: (headers = {}) =>
          new Client(url, { accept: 'application/json', 'x-forwarded-for': address(), ...headers }),
        /** Gives the errors that it has logged. */
        async stop() {
          running.delete(child);
          return child.call('stop').finally(child.kill);
        },
      };
    },

    /** Runs `latchkey migrate`. With `accounts`, it gets those options through `--config`. */
    async migrate({ folder }, accounts = undefined) {
      const command = ['src/cli/main.js', 'migrate', '--url', database.url];
      if (accounts) {
        const file = `config-${++serial}.js`;
        await writeFile(join(folder, file), `export const accounts = ${JSON.stringify(accounts)};`);
        command.push('--config', file);
      }
      return (await promisify(execFile)(process.execPath, command, { cwd: folder })).stdout;
    },

    /** The token of the last link that any instance has mailed to an address. */
    async tokenFor(email) {
      await deployment.settle();
      return new URL(inbox.findLast(({ to }) => to === email).link).searchParams.get('token');
    },

    close: () => Promise.all([...running].map(({ kill }) => kill())),
  };
  return deployment;
}
