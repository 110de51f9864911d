// `mysql` goes through TypeORM, `mysql/url` through a pool that Latchkey makes, and `mysql/pool` through the app's pool.
export const dialectOf = (kind) => kind.split('/')[0];
export const wayOf = (kind) => kind.split('/')[1] ?? 'typeorm';

/** Each takes options as TypeORM names them. */
export const ways = {
  async typeorm(options) {
    const dataSource = await new (await import('typeorm')).DataSource(options).initialize();
    return { session: { dataSource }, query: (sql) => dataSource.query(sql), close: () => dataSource.destroy() };
  },

  url: ({ url, database, poolSize }) => ({
    session: { database: url ? `${url}?connection_limit=${poolSize}` : `sqlite:${database}` },
  }),

  /** With the package's default settings, and no listener for errors. */
  async pool({ type, url, poolSize, driver = undefined, extra = {}, ...others }) {
    if (type === 'postgres') {
      const pool = new (await import('pg')).default.Pool({ connectionString: url, max: poolSize, ...extra });
      const query = async (sql) => (await pool.query(sql)).rows;
      // Its connections are still closing when the database is dropped.
      return { session: { database: pool }, query, close: () => pool.on('error', () => undefined).end() };
    }
    const { createPool } = driver ?? (await import('mysql2')).default;
    const pool = createPool({ uri: url, connectionLimit: poolSize, ...others, ...extra });
    const query = async (sql) => (await pool.promise().query(sql))[0];
    return { session: { database: pool }, query, close: () => new Promise((resolve) => pool.end(resolve)) };
  },
};
