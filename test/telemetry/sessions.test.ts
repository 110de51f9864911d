import { promiseHooks } from 'node:v8';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import { AlwaysOffSampler, SamplingDecision } from '@opentelemetry/sdk-trace-node';
import { MemoryStore } from 'nest-latchkey';
import { advanceClock } from 'nest-latchkey/testing';
import { DataSource } from 'typeorm';
import { setDeadline } from '../../src/deadline.js';
import { Engine } from '../../src/session/engine.js';
import { Batcher } from '../../src/stores/batcher.js';
import { batchObservers } from '../../src/telemetry/batches.js';
import { Telemetry } from '../../src/telemetry/telemetry.js';
import { checkSockets, libraries } from '../contexts/sockets.js';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { createStorage, storeKinds } from '../support/stores.js';
import { idOf, inSpan, named, parentOf, startSdk, stopSdk, traceRequests } from './sdk.js';

const DURATION = 'latchkey.session.operation.duration';
const [OPERATION, OUTCOME] = ['latchkey.session.operation', 'latchkey.session.outcome'];

const closers = [];
afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
  stopSdk();
});

async function start(session = {}, more = {}) {
  const options = { session: { telemetry: true, ...session }, controllers: [scriptedController()] };
  const instance = await startApp({ ...options, setup: traceRequests, ...more });
  closers.push(instance.close);
  return instance;
}

async function visitor(instance) {
  const client = instance.client();
  await run(client, (session) => session.set('visits', 1));
  return client;
}

const read = route((session) => session.get('visits'));
const write = route((session) => session.set('visits', 2));

test.each(storeKinds)(
  'the life of a session in %s is in the spans of its requests, and in the metrics',
  async (kind) => {
    const storage = await createStorage(kind);
    closers.push(storage.drop);
    const sdk = startSdk();
    const instance = await start({ store: await storage.open() });
    const client = instance.client();
    let serial = 0;
    async function operationsOf(handler) {
      await client.post(route(handler), undefined, named(`step ${++serial}`));
      return sdk.childrenOf(sdk.spans(`step ${serial}`)[0]).map(({ name }) => name.replace('latchkey.session.', ''));
    }

    expect(await operationsOf((session) => session.get('a'))).toEqual([]);
    expect(await operationsOf((session) => session.set('a', 1))).toEqual(['create']);
    expect(await operationsOf((session) => session.get('a'))).toEqual(['load']);
    expect(await operationsOf((session) => session.set('a', 2))).toEqual(['load', 'save']);
    advanceClock(instance.app, '2m');
    expect(await operationsOf((session) => session.get('a'))).toEqual(['load', 'touch']);
    expect(await operationsOf((session) => session.regenerate())).toEqual(['load', 'regenerate']);
    expect(await operationsOf((session) => session.destroy())).toEqual(['load', 'destroy']);

    expect(await sdk.count(DURATION, { [OPERATION]: 'load', [OUTCOME]: 'found' })).toBe(5);
    expect(await sdk.count(DURATION)).toBe(10);
    expect(sdk.spans().filter(({ status }) => status.code !== SpanStatusCode.UNSET)).toEqual([]);
  },
);

test('a load says what it has found, and its time is in seconds', async () => {
  const sdk = startSdk();
  const instance = await start();
  const client = await visitor(instance);
  const started = performance.now();
  await client.get(read);
  await instance.client({ cookie: `sid=${'a'.repeat(43)}` }).get(read);
  advanceClock(instance.app, '25m');
  await client.get(read);
  const outcomes = sdk.spans('latchkey.session.load').map(({ attributes }) => attributes[OUTCOME]);
  expect(outcomes).toEqual(['found', 'missing', 'expired']);

  const [{ value }] = await sdk.points(DURATION, { [OUTCOME]: 'found' });
  expect(value.sum).toBeGreaterThan(0);
  expect(value.sum).toBeLessThan((performance.now() - started) / 1000);
  expect(value.buckets.boundaries).toContain(0.001);
});

test('a write that has lost a race is a conflict, and no error', async () => {
  const sdk = startSdk();
  const client = await visitor(await start());
  const meeting = barrier();
  const slow = run(client, async (session) => (await meeting.wait(), session.set('other', 1)));
  await meeting.reached;
  await client.post(write);
  expect(await sdk.count('latchkey.session.conflicts')).toBe(0);
  meeting.open();
  await slow;
  expect(await sdk.count('latchkey.session.conflicts')).toBe(1);
  expect((await sdk.points(DURATION, { [OPERATION]: 'save' })).map(({ attributes }) => attributes)).toEqual([
    { [OPERATION]: 'save' },
  ]);
});

test('parallel writes to one session each have a span in their own request', async () => {
  const sdk = startSdk();
  const client = await visitor(await start());
  const meeting = barrier(6);
  const path = route(async (session) => (await meeting.wait(), session.push('items', 1)));
  const writing = Promise.all(Array.from({ length: 6 }, () => client.post(path, undefined, named('writer'))));
  await meeting.reached;
  meeting.open();
  await writing;
  expect(sdk.spans('latchkey.session.save').map(parentOf).sort()).toEqual(sdk.spans('writer').map(idOf).sort());
});

test("a store's failure gives its type, and nothing of its message", async () => {
  const [sdk, store] = [startSdk(), new MemoryStore()];
  const client = await visitor(await start({ store }));
  jest.spyOn(store, 'load').mockRejectedValue(new Error('No access for ada@example.com'));
  expect((await client.get(read)).status).toBe(503);
  const { status, attributes, events } = sdk.spans('latchkey.session.load')[0];
  const expected = { [OPERATION]: 'load', 'error.type': 'STORE_UNAVAILABLE' };
  expect({ status, attributes, events }).toEqual({
    status: { code: SpanStatusCode.ERROR },
    attributes: expected,
    events: [],
  });
  expect(await sdk.count(DURATION, expected)).toBe(1);
});

test('an SDK is followed when it is registered after the boot, and when it is replaced', async () => {
  const client = await visitor(await start());
  for (let round = 0; round < 2; round++) {
    const sdk = startSdk();
    await client.get(read);
    expect([sdk.spans('latchkey.session.load').length, await sdk.count(DURATION)]).toEqual([1, 1]);
    stopSdk();
  }
});

test('metrics count what the sampler drops', async () => {
  const sdk = startSdk({ sampler: new AlwaysOffSampler() });
  await (await visitor(await start())).get(read);
  expect([sdk.spans(), await sdk.count(DURATION)]).toEqual([[], 2]);
});

test('an app without the option reports nothing to a registered SDK', async () => {
  const sdk = startSdk();
  await (await visitor(await start({ telemetry: undefined }))).get(read);
  expect(sdk.spans().map(({ name }) => name)).toEqual(['request', 'request']);
  expect(await sdk.metrics()).toEqual([]);
});

test('with no SDK, a load makes no more promises than without the option', async () => {
  async function promisesOfLoad(telemetry) {
    const { records } = (await start({ telemetry })).app.get(Engine);
    let count = 0;
    const stop = promiseHooks.onInit(() => count++);
    const loading = records.find('0'.repeat(64));
    stop();
    await loading;
    return count;
  }
  const usual = await promisesOfLoad(false);
  expect(await promisesOfLoad(true)).toBe(usual);
  startSdk();
  expect(await promisesOfLoad(true)).toBe(usual + 1);
});

test('the check of open sockets is no part of the trace that has set it off', async () => {
  @WebSocketGateway()
  class Gateway {
    @SubscribeMessage('ping') ping() {
      return { event: 'pong' };
    }
  }
  const sdk = startSdk();
  const setup = (app) => app.useWebSocketAdapter(new WsAdapter(app));
  const instance = await start({}, { providers: [Gateway], setup });
  const socket = await libraries.ws.connect(instance.url, { cookie: (await visitor(instance)).cookieHeader });
  closers.push(socket.close);
  await socket.ask('ping');
  const before = sdk.spans('latchkey.session.load').length;
  await inSpan('handshake', () => checkSockets(instance));
  expect(sdk.spans('latchkey.session.load').slice(before).map(parentOf)).toEqual([undefined]);
});

describe('batches of the SQL store', () => {
  /** The app boots within a span, and each statement gets one, as from a driver's instrumentation. */
  async function startOnSql(sdkOptions?) {
    const storage = await createStorage('sqlite');
    closers.push(storage.drop);
    const sdk = startSdk(sdkOptions);
    const instance = await inSpan('boot', () => start({}, { database: storage.database }));
    const client = await visitor(instance);
    instance.app.get(DataSource).logger.logQuery = () => trace.getTracer('driver').startSpan('statement').end();
    const { records } = instance.app.get(Engine);
    // Loads of one tick share a batch, which requests over HTTP would do only by chance.
    const loadTogether = () => Promise.all([...'abc'].map((it) => inSpan('caller', () => records.find(it.repeat(64)))));
    return { sdk, client, loadTogether };
  }

  test("a lone call's statement is beneath its own span", async () => {
    const { sdk, client } = await startOnSql();
    await client.post(write);
    expect(sdk.spans('statement').map(parentOf)).toEqual(
      ['load', 'save'].map((name) => idOf(sdk.spans(`latchkey.session.${name}`)[0])),
    );
    expect(sdk.spans('latchkey.batch')).toEqual([]);
    const sizes = await sdk.points('latchkey.batch.size');
    expect(sizes.map(({ attributes, value }) => [attributes['latchkey.batch.operation'], value.sum]).sort()).toEqual([
      ['create', 1],
      ['load', 1],
      ['update', 1],
    ]);
  });

  test('a shared statement is in a trace of its own, which links to each call', async () => {
    const { sdk, loadTogether } = await startOnSql();
    await loadTogether();
    const [loads, [batch]] = [sdk.spans('latchkey.session.load'), sdk.spans('latchkey.batch')];
    expect(loads.map(parentOf)).toEqual(sdk.spans('caller').map(idOf));
    expect(parentOf(batch)).toBeUndefined();
    expect(batch.links.map(({ context }) => context.spanId)).toEqual(loads.map(idOf));
    expect(batch.attributes).toEqual({ 'latchkey.batch.operation': 'load', 'latchkey.batch.size': 3 });
    expect(sdk.spans('statement').map(parentOf)).toEqual([idOf(batch)]);
    const [{ value }] = await sdk.points('latchkey.batch.size', { 'latchkey.batch.operation': 'load' });
    expect([value.count, value.sum]).toEqual([1, 3]);
  });

  test('a batch of calls that are not sampled has no span, and is no part of the boot', async () => {
    const { NOT_RECORD, RECORD_AND_SAMPLED } = SamplingDecision;
    const shouldSample = (_context, _id, name) => ({
      decision: /caller|session/.test(name) ? NOT_RECORD : RECORD_AND_SAMPLED,
    });
    const { sdk, loadTogether } = await startOnSql({ sampler: { shouldSample } });
    await loadTogether();
    expect(sdk.spans('latchkey.batch')).toEqual([]);
    expect(sdk.spans('statement').map(parentOf)).toEqual([undefined]);
  });
});

test('the rescue of a stalled batch has no parent', async () => {
  startSdk();
  const [observer, stall] = [batchObservers(await Telemetry.load())('load'), barrier()];
  const rescue = async () => [trace.getActiveSpan()?.name ?? 'no span'];
  const run = () => stall.wait().then(() => []);
  const result = new Batcher({ run, rescue, observer, timeout: 330 }).add('key');
  // The timer that all deadlines share takes the context of whoever sets the nearest.
  await inSpan('another request', () => setDeadline(0, () => undefined));
  expect(await result).toBe('no span');
  stall.open();
});
