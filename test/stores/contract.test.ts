import { describeSessionStore } from 'nest-latchkey/testing';
import { allStoreKinds, createStorage } from '../support/stores.js';

describe.each(allStoreKinds)('%s', (kind) => {
  let storage, stores;
  let calls = 0;

  beforeAll(async () => {
    storage = await createStorage(kind);
    stores = [await storage.open(), await storage.open()];
  });
  afterAll(() => storage.drop());

  describeSessionStore(() => stores[calls++ % 2], { instances: 2 });
});
