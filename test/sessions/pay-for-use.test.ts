import { databaseKinds } from '../support/databases.js';
import { barrier, route, run } from '../support/scripted.js';
import { useInstances } from './instances.js';
import { queryLogOf } from '../support/query-log.js';

describe.each(databaseKinds)('what a request costs, on %s', (kind) => {
  const pair = useInstances(kind, { session: { defaults: { theme: 'light' } } });
  let verbs = [];
  beforeAll(() => {
    for (const { app } of pair.apps)
      queryLogOf(app).logQuery = (sql) => verbs.push(/SELECT|INSERT|UPDATE|DELETE/.exec(sql)?.[0]);
  });

  async function statementsOf(work) {
    verbs = [];
    await work();
    return verbs;
  }

  test('1,000 visitors who only read cause no query, no row and no cookie', async () => {
    const read = route((session) => [session.get('theme'), session.has('cart'), session.data.cart, session.userId]);
    const visit = async (at) => {
      for (let done = 0; done < 100; done++) {
        const { status, setCookies } = await pair.visitor()[at % 2].get(read);
        expect([status, setCookies]).toEqual([200, []]);
      }
    };
    expect(await statementsOf(() => Promise.all([...Array(10).keys()].map(visit)))).toEqual([]);
    expect(await pair.rows()).toEqual([]);
  });

  test('a new session is one insert, an unchanged one a read, and a changed one a read and a write', async () => {
    const [one, other] = pair.visitor();
    const cost = (handler) => statementsOf(() => run(other, handler));
    expect(await statementsOf(() => run(one, (session) => session.set('cart', { a: [1] })))).toEqual(['INSERT']);
    expect(await cost((session) => [session.all(), session.data.cart.a])).toEqual(['SELECT']);
    expect(await cost((session) => session.forget('absent'))).toEqual(['SELECT']);
    expect(await cost((session) => [session.set('b', 1), session.increment('c')])).toEqual(['SELECT', 'UPDATE']);
    expect(await cost((session) => session.set('b', 1))).not.toContain('UPDATE');
  });

  test('a slow handler keeps no other request of its session waiting', async () => {
    const [one, other] = pair.visitor();
    await run(one, (session) => session.set('a', 1));
    const meeting = barrier();
    const slow = run(one, async (session) => [session.increment('a'), await meeting.wait()]);
    await meeting.reached;
    for (const client of [one, other]) await run(client, (session) => session.increment('a'));
    meeting.open();
    await slow;
    expect(await run(other, (session) => session.get('a'))).toBe(4);
  });
});
