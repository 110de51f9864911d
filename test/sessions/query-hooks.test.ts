import { DataSource } from 'typeorm';
import { databaseKinds } from '../support/databases.js';
import { run } from '../support/scripted.js';
import { useInstances } from './instances.js';

describe.each(databaseKinds)("the app's query subscribers, on %s", (kind) => {
  const pair = useInstances(kind);

  test("hear of Latchkey's statements", async () => {
    const heard = [];
    pair.apps[0].app.get(DataSource).subscribers.push({ beforeQuery: ({ query }) => void heard.push(query) });
    const [one] = pair.visitor();
    await run(one, (session) => session.increment('count'));
    expect(await run(one, (session) => session.increment('count'))).toBe(2);
    expect(heard.map((sql) => /INSERT|SELECT|UPDATE/.exec(sql)[0])).toEqual(['INSERT', 'SELECT', 'UPDATE']);
  });
});
