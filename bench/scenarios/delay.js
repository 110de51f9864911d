import { fork } from 'node:child_process';
import { once } from 'node:events';
import { verdict } from '../report.js';
import { compareOnEqualTerms } from './equal.js';

const DEFAULT_PORTS = { sql: 3306, redis: 6379 };

export default async function delay(options) {
  const child = fork(new URL('../delaying-relay.js', import.meta.url));
  const ask = async (message) => (child.send(message), (await once(child, 'message'))[0]);
  async function relay(config) {
    const relayed = { ...config };
    for (const store of Object.keys(DEFAULT_PORTS).filter((name) => config[name])) {
      const url = new URL(config[store]);
      url.host = `127.0.0.1:${await ask({ host: url.hostname, port: Number(url.port || DEFAULT_PORTS[store]) })}`;
      relayed[store] = url.href;
    }
    return relayed;
  }
  try {
    const pairs = await compareOnEqualTerms({ ...options, relay });
    console.log(`\nAn answer of a store was held for ${(await ask('mean')).toFixed(2)} ms on average.`);
    return pairs.map(({ title, ratios }) => verdict(`${title}, 1 ms away`, ratios, undefined, options));
  } finally {
    child.disconnect();
  }
}
