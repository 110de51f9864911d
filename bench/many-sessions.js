import { randomInt } from 'node:crypto';
import { query } from './servers.js';

const ID_PREFIX = 'a-session-of-the-benchmark-number-';
const INDEXES = { owner: '(owner, namespace)', expiry: '(namespace, expires_at)' };

/**
 * Adds `count` copies of the first visitor's session to Latchkey's table, each under its own id and name. They expire at
 * random within ten minutes after `expiresAt`. Rows go in by key and the indexes are built afterwards, which is quick.
 */
export async function addSessions(url, count, expiresAt) {
  const digits = `(${Array.from({ length: 10 }, (_, n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
  const places = Array.from({ length: String(count - 1).length }, (_, place) => place);
  const numbers =
    `SELECT ${places.map((place) => `d${place}.n * ${10 ** place}`).join(' + ')} AS n ` +
    `FROM ${places.map((place) => `${digits} d${place}`).join()}`;
  const [{ payload }] = await query(url, `SELECT payload FROM latchkey_sessions WHERE payload LIKE '%"visitor-0"%'`);
  const alter = (change) => query(url, `ALTER TABLE latchkey_sessions ${Object.keys(INDEXES).map(change).join()}`);
  await alter((name) => `DROP INDEX latchkey_sessions_${name}`);
  await query(
    url,
    `INSERT INTO latchkey_sessions (id, namespace, version, owner, expires_at, marker, payload)
     SELECT SHA2(CONCAT('${ID_PREFIX}', n), 256) AS id, 'default', 1, NULL, ${expiresAt} + FLOOR(RAND() * 600000), 0,
       REPLACE(_ascii X'${Buffer.from(payload).toString('hex')}', 'visitor-0', CONCAT('visitor-', n))
     FROM (${numbers}) AS numbers WHERE n < ${count} ORDER BY id`,
  );
  await alter((name) => `ADD INDEX latchkey_sessions_${name} ${INDEXES[name]}`);
}

/** Goes through all of the added sessions, from a random one on. Their keys are hashes, so the rows come in no order. */
export function visitorsAmong(count) {
  const first = randomInt(count);
  return { numberAt: (at) => (first + at) % count, cookieOf: (n) => `sid=${ID_PREFIX}${n}` };
}
