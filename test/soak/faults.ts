import { setTimeout as sleep } from 'node:timers/promises';

/** The start of a write, in each store's protocol. */
const WRITE = /UPDATE |INSERT |DELETE |evalsha|^(cas|add|ms|md) /im;

/** Catches a write, and lets `then` decide the fate of its connection. */
async function catchWrite({ relay }, when, then) {
  const link = await Promise.race([relay.trap(WRITE, when), sleep(1000)]);
  if (link) await then(link);
  relay.restore();
}

async function outage(instances, begin, milliseconds) {
  for (const { relay } of instances) begin(relay);
  await sleep(milliseconds);
  for (const { relay } of instances) relay.restore();
}

const catchTen = async (...args) => {
  for (let caught = 0; caught < 10; caught++) await catchWrite(...args);
};

// Each is given `one` instance, `some` (one or all) and a time that may be below or above the store's timeout.
const ofProcesses = {
  'instance killed': ({ one }) => one.restart('SIGKILL'),
  'instance terminated': ({ one }) => one.restart('SIGTERM'),
  async 'instance frozen'({ one, milliseconds }) {
    one.process.signal('SIGSTOP');
    await sleep(milliseconds);
    one.process.signal('SIGCONT');
  },
};

const ofNetworks = {
  'store silent': ({ some, milliseconds }) => outage(some, (relay) => relay.silence(), milliseconds),
  'store refusing': ({ some, milliseconds }) => outage(some, (relay) => relay.refuse(), milliseconds),
  'connections reset': ({ some }) => some.forEach(({ relay }) => relay.dropAll()),
  'writes dropped': ({ one }) => catchTen(one, 'before', (link) => link.drop()),
  'answers lost': ({ one }) => catchTen(one, 'after', (link) => link.drop()),
  'write delivered late': ({ one, milliseconds }) =>
    catchWrite(one, 'before', (link) => (link.dropClient(), sleep(milliseconds))),
  'connection stalled': ({ one, milliseconds }) => catchWrite(one, 'after', () => sleep(milliseconds)),
};

const ofPools = {
  'connections dead': ({ one }) => one.relay.loseAll(),
  'pool exhausted': ({ one, milliseconds }) => (one.process.tell({ exhaustPool: milliseconds }), sleep(milliseconds)),
};

/** The faults that can happen to this storage, by name. */
export const faultsFor = ({ url, database }) => ({
  ...ofProcesses,
  ...(url && ofNetworks),
  ...(url && database && ofPools),
});
