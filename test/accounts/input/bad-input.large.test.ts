import { databaseKinds, mainKind } from '../../support/databases.js';
import { testBadInput } from './bad-input.js';

// Only PostgreSQL refuses NUL, and only MySQL has columns for ASCII alone.
describe.each(databaseKinds)('on %s', (kind) =>
  testBadInput(kind, [
    ...(kind === mainKind ? ['fields', 'forms', 'bodies'] : ['paths', 'fields']),
    ...(kind === 'sqlite' ? [] : ['oauth']),
  ]),
);
