import { randomBytes } from 'node:crypto';

export const SETTINGS = { timeout: 30_000, schema: 'migrate' };

export const newRecord = (fields = {}) => ({
  key: randomBytes(32).toString('hex'),
  version: 1,
  owner: null,
  expiresAt: Date.now() + 3_600_000,
  marker: false,
  payload: 'first',
  ...fields,
});

export const next = (record, fields = {}) => ({ ...record, version: record.version + 1, ...fields });

export async function ready(store, settings = {}) {
  await store.init?.({ ...SETTINGS, ...settings });
  return store;
}

/** Repeats `check` until it stops throwing. */
export async function eventually(check, patience = 40_000) {
  for (const deadline = performance.now() + patience; ;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
  }
}
