const LISTS = {
  mysql: 'SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE()',
  postgres: "SELECT tablename AS name FROM pg_tables WHERE schemaname IN ('public', 'auth')",
  sqlite: "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
};

export const tablesIn = async ({ kind, query }) => (await query(LISTS[kind])).map(({ name }) => name).sort();
