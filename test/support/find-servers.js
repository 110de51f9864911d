// Jest's global set-up: notes which servers and programs are here, for `available()` in servers.ts.
import { spawnSync } from 'node:child_process';
import { connect } from 'node:net';

const urls = {
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306',
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
  redis: process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379',
};
// Tests start these themselves.
const programs = {
  memcached: ['memcached'],
  'redis-server': ['redis-server'],
  php: ['php'],
  'php-cgi': ['php-cgi'],
  chromium: [process.env.CHROMIUM_PATH, 'chromium', 'chromium-browser', 'google-chrome'].filter(Boolean),
};

function listens(url) {
  const { hostname, port } = new URL(url);
  return new Promise((resolve) => {
    const socket = connect({ host: hostname, port: Number(port), timeout: 2000 });
    for (const event of ['connect', 'error', 'timeout']) {
      socket.on(event, () => {
        socket.destroy();
        resolve(event === 'connect' ? url : '');
      });
    }
  });
}

const pathOf = (program) => spawnSync('which', [program], { encoding: 'utf8' }).stdout?.trim();

export default async function findServers() {
  const found = {};
  for (const [name, url] of Object.entries(urls)) found[name] = await listens(url);
  for (const [name, candidates] of Object.entries(programs)) found[name] = candidates.map(pathOf).find(Boolean) ?? '';
  const missing = Object.keys(found).filter((name) => !found[name]);
  if (missing.length > 0) {
    if (process.env.TEST_REQUIRE_SERVERS) throw new Error(`Required but not found: ${missing.join(', ')}`);
    console.log(`\nNot found, so their tests are skipped: ${missing.join(', ')}`);
  }
  process.env.TEST_FOUND_SERVERS = JSON.stringify(found);
}
