// Which tests a pass leaves out. A test runs unless its path matches a pattern here, so a pattern that has gone out of
// date costs only time.

/** These start a browser or many processes, and run with TEST_ALL=1. */
const slow = ['/browser/', '/cli/commands', '/faults/processes', '/soak/'];

/** These mostly wait, or repeat a step many times. Only a plain `npm test` leaves them out. */
const lengthy = [
  '/accounts/(races/races|mail/smtp|import/hashes|admin/earlier-release)\\.test',
  '/stores/(file|redis-cluster)\\.test',
];

// Files named *.large.test.ts take minutes, and run with TEST_LARGE=1.

// TEST_REPEAT=1 runs tests again on Nest 11, on Fastify or on both.

/** These test storage, formats, rules, tools and the repository itself, or the example, which is a Nest 12 app. */
const withoutNest = [
  '/(cli|docs|example|parsers)/',
  '/stores/(?!boot)',
  '/faults/(?!shutdown)',
  '/accounts/(admin|audit|import|races|relations)/',
  '/(types|names|indexes|fixtures|manual|php-format|model|query-hooks|pay-for-use)\\.test',
  '/(flows|rules|app-hooks|presets|translations|hashing-queue|parallel-writes|smtp)\\.test',
];

/** These need Nest's modules and hooks, but test rules that no adapter has a part in. */
const withoutAdapter = [
  '/stores/',
  '/accounts/(.*/)?(setup|lifecycle|sign-up)\\.test',
  '/(data|events|locks|registry|schema|serializing|timeouts)\\.test',
];

/** Where Nest's version and the adapter do not meet. The other two repeats have run them. */
const withoutBoth = ['/(sessions|client|passport|testing)/', '/accounts/(?!core/(requests|mounting|pages))'];

/** TEST_DRIVER=direct leaves out the tests of what only TypeORM has: entities, managers, subscribers and its log. */
const onlyTypeOrm = [
  '/accounts/(relations/|bounds/|races/transactions|core/(start-up|app-hooks))',
  '/query-hooks\\.test',
];

export function leftOut({ TEST_ALL, TEST_LARGE, TEST_REPEAT, TEST_ADAPTER, TEST_NEST, TEST_DRIVER }) {
  const [onNest11, onFastify] = [TEST_NEST === '11', TEST_ADAPTER === 'fastify'].map((it) => it && TEST_REPEAT);
  const patterns = [
    ...(TEST_ALL ? [] : slow),
    ...(TEST_ALL || TEST_REPEAT || TEST_DRIVER ? [] : lengthy),
    ...(TEST_LARGE ? [] : ['\\.large\\.test']),
    ...(onNest11 || onFastify ? withoutNest : []),
    ...(TEST_DRIVER === 'direct' ? onlyTypeOrm : []),
    ...(onFastify ? withoutAdapter : []),
    ...(onNest11 && onFastify ? withoutBoth : []),
  ];
  return patterns.map((pattern) => `<rootDir>/test(/.*)?${pattern}`);
}
