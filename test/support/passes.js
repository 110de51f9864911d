// Which tests TEST_REPEAT=1 runs again on Nest 11 or on Fastify. A test is repeated unless its path matches a pattern
// here, so a pattern that has gone out of date costs only time.

/** These test storage, formats, tools and the repository itself, or the example, which is a Nest 12 app. */
const withoutNest = [
  '/(cli|docs|example|parsers|soak)/',
  '/stores/(?!boot|accounts)',
  '/faults/(?!outage|shutdown)',
  '/(types|names|indexes|fixtures|manual|php-format|model|query-hooks|pay-for-use)\\.test',
];

/** These need Nest's modules and hooks, but test rules that no adapter has a part in. */
const withoutAdapter = [
  '/stores/',
  '/accounts/(.*/)?(rules|setup|lifecycle|last-admin|sign-up)\\.test',
  '/browser/(?!journey)',
  '/(data|events|locks|registry|schema|serializing|timeouts)\\.test',
];

/** Patterns of the tests that this pass leaves out. */
export function leftOut({ TEST_ADAPTER, TEST_NEST }) {
  const patterns = [
    ...(TEST_NEST === '11' || TEST_ADAPTER === 'fastify' ? withoutNest : []),
    ...(TEST_ADAPTER === 'fastify' ? withoutAdapter : []),
  ];
  return patterns.map((pattern) => `<rootDir>/test(/.*)?${pattern}`);
}
