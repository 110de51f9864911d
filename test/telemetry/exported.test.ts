import { readFileSync } from 'node:fs';
import { DataPointType } from '@opentelemetry/sdk-metrics';
import { SessionEvents } from 'nest-latchkey';
import { AccountMailer } from 'nest-latchkey/accounts';
import { hashingQueue } from '../../src/accounts/core/throttle/hashing-queue.js';
import { Engine } from '../../src/session/engine.js';
import { startFullSite } from '../accounts/input/full-site.js';
import { runFlows } from '../accounts/secrets/flows.js';
import { Marks } from '../accounts/secrets/marks.js';
import { barrier, route, run } from '../support/scripted.js';
import { startSdk, stopSdk } from './sdk.js';

const marks = new Marks();
let spans, scopes, metrics;

/** Runs every route of accounts, and then what those leave out: races, refusals and failures. */
beforeAll(async () => {
  const sdk = startSdk();
  const oldUser = { id: 'old-1', username: 'veteran', email: 'veteran@example.com', emailVerified: true };
  const findOldUser = (login) => (login === 'veteran' ? { ...oldUser, passwordHash: marks.oldHash } : undefined);
  const accounts = { registration: 'approval', throttle: false, hooks: { findOldUser } };
  const site = await startFullSite({ kind: 'sqlite', session: { telemetry: true }, accounts });
  try {
    const { app } = site.apps[0];
    for (const type of ['created', 'login', 'regenerated'])
      app.get(SessionEvents).on(type, (event) => Object.values(event).forEach((it) => marks.add('id', it)));
    const { team } = await runFlows(site, marks);
    for (const key of ['id', 'name', 'slug']) marks.add(`${key} of an organization`, team[key]);

    const [person, meeting] = [await site.account(), barrier()];
    const client = await site.login(person);
    const slow = run(
      client,
      async (session) => (await meeting.wait(), session.set('a', marks.add('data', 'a marked value'))),
    );
    await meeting.reached;
    await run(client, (session) => session.set('b', 1));
    meeting.open();
    await slow;
    site.pass(120_000);
    await client.get('/me');
    await Promise.all([...'ab'].map((it) => app.get(Engine).records.find(marks.add('key', it.repeat(64)))));

    const blocker = barrier();
    while (hashingQueue.hasRoomForHash) void hashingQueue.run(blocker.wait);
    await site.tryLogin(person).finally(blocker.open);

    const quoting = Object.assign(new Error(`Refused ${person.email}`), { code: person.id, name: person.username });
    jest.spyOn(site.inbox, 'push').mockImplementation(() => {
      throw quoting;
    });
    await expect(app.get(AccountMailer).send({ kind: 'reset', to: person.email })).rejects.toBe(quoting);

    for (const { id } of await site.database.query('SELECT id FROM latchkey_sessions')) marks.add('key', id);
    for (const { id } of await site.database.query('SELECT id FROM latchkey_accounts')) marks.add('id', id);
    await site.database.query('DROP TABLE latchkey_sessions');
    expect((await client.get(route((session) => session.get('a')))).status).toBe(503);

    [spans, scopes, metrics] = [sdk.spans(), await sdk.scopes(), await sdk.metrics()];
  } finally {
    await site.close();
  }
});
afterAll(stopSdk);

test('nothing that is exported holds a secret, an id, a name or an address', () => {
  const lines = [
    ...spans.map(({ name, attributes, events, status, links }) => ({ name, attributes, events, status, links })),
    ...metrics.map(({ descriptor, dataPoints }) => [descriptor, dataPoints.map(({ attributes }) => attributes)]),
  ].map((it) => JSON.stringify(it));
  expect(lines.join()).toMatch(/"error.type":"Error".*"error.type":"STORE_UNAVAILABLE"/);
  expect(marks.foundIn(lines)).toEqual([]);
  // These are the forms of the site's usernames, email addresses and IP addresses.
  expect(lines.filter((line) => /reader\d|veteran|@|\d+\.\d+\.\d+\.\d+/.test(line))).toEqual([]);
});

test('the scope is the package, at its version', () => {
  const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const all = [...spans.map((span) => span.instrumentationScope), ...scopes.map(({ scope }) => scope)];
  expect(new Set(all.map((scope) => `${scope.name}@${scope.version}`))).toEqual(new Set([`${name}@${version}`]));
});

describe('the manual', () => {
  const sections = readFileSync('docs/features/telemetry.md', 'utf8').split(/^## /m);
  const codeIn = (text) => [...text.matchAll(/`(.+?)`/g)].map((match) => match[1]);
  const rowsOf = (title) =>
    sections
      .find((it) => it.startsWith(`${title}\n`))
      .match(/^\| `.*/gm)
      .map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      );
  const keysOf = (items) => [...new Set(items.flatMap(({ attributes }) => Object.keys(attributes)))].sort();
  const byName = (entries) => Object.fromEntries(entries);

  test('lists the spans', () => {
    const keys = (name) => keysOf(spans.filter((span) => span.name === name)).filter((key) => key !== 'error.type');
    expect(byName(rowsOf('Spans').map(([name, , attributes]) => [codeIn(name)[0], codeIn(attributes).sort()]))).toEqual(
      byName([...new Set(spans.map(({ name }) => name))].map((name) => [name, keys(name)])),
    );
  });

  test('lists the metrics', () => {
    const typeOf = ({ dataPointType, isMonotonic }) =>
      dataPointType === DataPointType.HISTOGRAM ? 'histogram' : isMonotonic ? 'counter' : 'up-down counter';
    const listed = rowsOf('Metrics').map(([name, type, unit, , attributes]) => [
      codeIn(name)[0],
      [type, codeIn(unit)[0], codeIn(attributes).sort()],
    ]);
    expect(byName(listed)).toEqual(
      byName(metrics.map((it) => [it.descriptor.name, [typeOf(it), it.descriptor.unit, keysOf(it.dataPoints)]])),
    );
  });

  test('lists the attributes', () => {
    const emitted = keysOf([...spans, ...metrics.flatMap(({ dataPoints }) => dataPoints)]);
    expect(
      rowsOf('Attributes')
        .map(([name]) => codeIn(name)[0])
        .sort(),
    ).toEqual(emitted);
  });
});
