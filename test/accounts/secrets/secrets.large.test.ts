import { databaseKinds } from '../../support/databases.js';
import { expectNoLeak } from './leaks.js';

test.each(databaseKinds)('no secret is logged, thrown, answered or told to a subscriber on %s', (kind) =>
  expectNoLeak(kind),
);
