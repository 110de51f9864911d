import fc from 'fast-check';
import { databaseKinds } from '../support/databases.js';
import { barrier, route, run } from '../support/scripted.js';
import { useInstances } from './instances.js';

const START = { a: 1, count: 10, list: ['first'], cart: { a: 1, b: 2 } };
const key = fc.constantFrom('a', 'b', 'c');
const value = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.constantFrom('x', null, [1], { deep: true }));
const amount = fc.integer({ min: 1, max: 5 });

/**
 * Each operation acts on a session, and on a plain object. What is changed in place gets a value that is new (`unique`),
 * or is taken away only if the request saw it (`seen`), as a request changes nothing by leaving things as it found them.
 */
const operations = {
  set: {
    inputs: [key, value],
    session: (session, [name, it]) => session.set(name, structuredClone(it)),
    plain: (data, [name, it]) => (data[name] = it),
  },
  forget: {
    inputs: [key],
    session: (session, [name]) => session.forget(name),
    plain: (data, [name], seen) => name in seen && delete data[name],
  },
  increment: {
    inputs: [amount],
    session: (session, [by]) => session.increment('count', by),
    plain: (data, [by]) => (data.count += by),
  },
  double: {
    inputs: [],
    session: (session) => session.update('count', (count) => count * 2),
    plain: (data) => (data.count *= 2),
  },
  push: {
    inputs: [],
    session: (session, [unique]) => session.push('list', unique),
    plain: (data, [unique]) => data.list.push(unique),
  },
  appendInPlace: {
    inputs: [],
    session: (session, [unique]) => session.data.list.push(unique),
    plain: (data, [unique]) => data.list.push(unique),
  },
  assignInPlace: {
    inputs: [fc.constantFrom('c', 'd')],
    session: (session, [name, unique]) => (session.get('cart')[name] = unique),
    plain: (data, [name, unique]) => (data.cart[name] = unique),
  },
  deleteInPlace: {
    inputs: [fc.constantFrom('a', 'b')],
    session: (session, [name]) => delete session.data.cart[name],
    plain: (data, [name]) => delete data.cart[name],
  },
};

const operation = fc.oneof(
  ...Object.entries(operations).map(([name, { inputs }]) => fc.tuple(fc.constant(name), fc.tuple(...inputs))),
);
const request = fc.record({ instance: fc.nat(1), steps: fc.array(operation, { minLength: 1, maxLength: 5 }) });

/** Some requests, and an order of their turns: at its first a request loads, at its second it acts and is answered. */
const scenario = fc.array(request, { minLength: 2, maxLength: 5 }).chain((requests) => {
  const turns = [...requests.keys(), ...requests.keys()];
  return fc.tuple(fc.constant(requests), fc.shuffledSubarray(turns, { minLength: turns.length }));
});

describe.each(databaseKinds)('interleaved requests on two instances, on %s', (kind) => {
  const pair = useInstances(kind);

  async function play([requests, turns]) {
    const clients = pair.visitor();
    await run(clients[0], (session) => session.set(structuredClone(START)));
    const model = structuredClone(START);
    const inFlight = new Map();
    for (const at of turns) {
      const steps = requests[at].steps.map(([name, inputs], step) => [operations[name], [...inputs, `${at}.${step}`]]);
      if (!inFlight.has(at)) {
        const meeting = barrier();
        const handler = async (session) => {
          await meeting.wait();
          for (const [step, inputs] of steps) step.session(session, inputs);
          return session.all();
        };
        inFlight.set(at, {
          meeting,
          seen: structuredClone(model),
          answer: clients[requests[at].instance].post(route(handler)),
        });
        await meeting.reached;
        continue;
      }
      const { meeting, seen, answer } = inFlight.get(at);
      for (const [step, inputs] of steps) for (const data of [model, seen]) step.plain(data, inputs, seen);
      meeting.open();
      expect(await answer).toMatchObject({ status: 200 });
      expect((await answer).body.value).toEqual(seen);
    }
    expect(await run(clients[1], (session) => session.all())).toEqual(model);
  }

  test('agree with a plain object that takes their operations in the order of their answers', async () => {
    await fc.assert(fc.asyncProperty(scenario, play), { seed: 20_261_221, numRuns: 60 });
  });
});
