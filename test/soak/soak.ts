import { readdir, readFile } from 'node:fs/promises';
import { Agent } from 'node:http';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDatabase } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { createStorage } from '../support/stores.js';
import { Checker } from './checker.js';
import { Devices } from './devices.js';
import { faultsFor } from './faults.js';
import { Logins } from './logins.js';
import { startProcess } from './processes.js';
import { seededRandom } from './random.js';
import { send } from './requests.js';
import { Traffic } from './traffic.js';

const RECOVERY = 30_000;

/** One place behind the load balancer: a process, and its own way to the store. */
class Instance {
  ending = true;

  constructor(
    private readonly launch,
    readonly relay,
    private readonly checker,
  ) {}

  async start() {
    const process = await this.launch(this.relay?.url);
    const state = { url: process.url, agent: new Agent({ keepAlive: true }), ending: false };
    Object.assign(this, state, { process });
    void process.exited.then(() =>
      this.checker.check('failClosed', this.ending, `An instance ended by itself:\n${process.output()}`),
    );
  }

  async restart(signal) {
    this.ending = true;
    this.process.signal(signal);
    // As a load balancer does, it closes each connection when its request is done.
    while (Object.keys(this.agent.sockets).length > 0) await sleep(10);
    this.agent.destroy();
    const ended = await Promise.race([this.process.exited, sleep(RECOVERY, undefined, { ref: false })]);
    this.checker.check('failClosed', ended !== undefined, `An instance did not end after ${signal}.`);
    await this.process.stop();
    await this.start();
  }

  async stop() {
    this.ending = true;
    await this.process?.stop();
    await this.relay?.close();
  }
}

/** Each instance has to save and find a session again, without help. */
export async function checkRecovery(instances, checker, patience = RECOVERY) {
  const serves = async (instance) => {
    for (const deadline = Date.now() + patience; Date.now() < deadline; await sleep(50)) {
      const { cookie } = await send(instance, 'open', { life: 'probe' });
      if (cookie && (await send(instance, 'logout', { life: 'probe', id: cookie })).status === 200) return true;
    }
    return false;
  };
  for (const served of await Promise.all(instances.map(serves))) {
    checker.check('failClosed', served, 'An instance did not recover.');
  }
}

/** One at a time, and each kind once before any comes again. */
async function injectFaults({ storage, instances, traffic, checker, random, isDone }) {
  const injected = {};
  for (let deck = []; !isDone();) {
    // By requests rather than by time, so that a slow machine gets the same mix.
    const due = traffic.sent + random.between(100, 900);
    while (traffic.sent < due && !isDone()) await sleep(10);
    if (deck.length === 0) deck = random.shuffled(Object.entries(faultsFor(storage)));
    const [name, inject] = deck.pop();
    const one = random.pick(instances);
    await inject({ one, some: random.chance(0.5) ? instances : [one], milliseconds: random.between(200, 1500) });
    injected[name] = (injected[name] ?? 0) + 1;
    await checkRecovery(instances, checker);
  }
  return injected;
}

/** For the stores that no relay can listen to. */
async function overhearFiles({ savePath, database }, checker) {
  const folder = savePath ?? dirname(database.options.database);
  for (const name of await readdir(folder, { recursive: true })) {
    checker.overhear(`${name} ${await readFile(join(folder, name), 'latin1').catch(() => '')}`);
  }
}

/** `folder` comes from `compile()`. The seed fixes the order of the faults and the choices, but not the timing. */
export async function soak(folder, { seed, operations, store, instances: count, binding = false }, interrupt) {
  const checker = new Checker();
  const overhear = (text) => checker.overhear(text);
  const storage = await createStorage(store);
  // Memcached cannot list a user's sessions, so it can have no accounts.
  const listsSessions = store !== 'memcached';
  const database = storage.database ?? (listsSessions ? await createDatabase('sqlite') : undefined);
  const launch = (url) =>
    startProcess(folder, storage, {
      url,
      onLog: overhear,
      accountsDatabase: database?.options,
      deviceBinding: binding,
    });
  const instances = [];
  try {
    while (instances.length < count) {
      const relay = storage.url && (await startRelay(storage.url));
      relay?.watch(overhear);
      instances.push(new Instance(launch, relay, checker));
    }
    await Promise.all(instances.map((instance) => instance.start()));

    const traffic = new Traffic(instances, checker, seededRandom(seed), listsSessions);
    const logins = new Logins(instances, checker, seededRandom(seed + 1));
    const devices = new Devices(instances, checker, seededRandom(seed + 2));
    let calm = false;
    const isDone = () => traffic.sent >= operations || checker.violations > 0 || interrupt.aborted;
    const faults = injectFaults({ storage, instances, traffic, checker, random: seededRandom(~seed), isDone });
    const [injected] = await Promise.all([
      faults.finally(() => (calm = true)),
      traffic.run(() => calm),
      listsSessions && logins.run(() => calm),
      binding && devices.run(() => calm),
    ]);
    await traffic.finish();
    await logins.finish();
    if (!storage.url) await overhearFiles(storage, checker);
    checker.checkLeaks();
    return { checker, traffic, logins, devices, injected };
  } finally {
    await Promise.all(instances.map((instance) => instance.stop()));
    await storage.drop();
    if (!storage.database) await database?.drop();
  }
}
