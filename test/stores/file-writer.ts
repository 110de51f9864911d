// A process that keeps adding 1 to its own entry in one record, and prints each value that the store has accepted.
import { writeSync } from 'node:fs';
import { FileStore } from '../../src/stores/file/file.store.js';

const [savePath, key, name] = process.argv.slice(2);
const store = new FileStore({ savePath });
await store.init({ timeout: 30_000, schema: 'migrate' });

for (;;) {
  const record = await store.load('shop', key);
  const counts = JSON.parse(record.payload);
  counts[name] = (counts[name] ?? 0) + 1;
  const saved = await store.update('shop', { ...record, version: record.version + 1, payload: JSON.stringify(counts) });
  if (saved) writeSync(1, `${counts[name]}\n`);
  await new Promise((resolve) => setTimeout(resolve, Math.random() * 3));
}
