import { availableParallelism } from 'node:os';
import { hashSync } from '@node-rs/bcrypt';
import { clientIp } from '../../../src/accounts/core/throttle/client-ip.js';
import { Counters } from '../../../src/accounts/core/throttle/counters.js';
import { HashingQueue, hashingQueue } from '../../../src/accounts/core/throttle/hashing-queue.js';
import { Throttle } from '../../../src/accounts/core/throttle/throttle.js';
import { PASSWORD, refusal, someone, startSite } from '../site.js';
import { guess, register, repeat, site } from '../strict-site.js';

/** Work that ends when it is told to. */
function held() {
  const work = { hasStarted: false, end: undefined, fail: undefined };
  const ending = new Promise((resolve, reject) => Object.assign(work, { end: resolve, fail: reject }));
  return Object.assign(work, { run: () => ((work.hasStarted = true), ending) });
}

test('no more hashes run than there are threads, and one that fails passes its turn on', async () => {
  const queue = new HashingQueue(2);
  const works = [held(), held(), held(), held()];
  const results = works.map(({ run }) => queue.run(run));
  expect(works.map((work) => work.hasStarted)).toEqual([true, true, false, false]);
  works[1].fail(new Error('Out of memory.'));
  await expect(results[1]).rejects.toThrow('Out of memory.');
  expect(works.map((work) => work.hasStarted)).toEqual([true, true, true, false]);
  for (const work of works) work.end('done');
  expect(await results[3]).toBe('done');
});

test('a full queue refuses every name alike, while members are served and create() waits its turn', async () => {
  const person = await site.account();
  const member = await site.login(person);
  const blocker = held();
  while (hashingQueue.hasRoomForHash) void hashingQueue.run(blocker.run);
  const creating = site.account();
  try {
    const answers = await Promise.all([site.tryLogin(person), guess(person), guess(someone()), register()]);
    expect(answers.map(refusal)).toEqual(Array(4).fill([503, 'TOO_BUSY']));
    expect(new Set(answers.map(({ text }) => text)).size).toBe(1);
    expect(answers.map(({ headers }) => headers['retry-after'])).toEqual(Array(4).fill('2'));
    expect(await site.whoIs(member)).toBe(person.username);
  } finally {
    blocker.end();
  }
  await site.login(await creating);
});

test('guesses on their way to the queue take its places, and one that is refused is no wrong password', async () => {
  const [person, client] = [await site.account(), site.client()];
  const member = await site.login(person);
  const confirm = (currentPassword) => member.post('/account/confirm', { currentPassword });
  const failures = site.record('loginFailed');
  const blocker = held();
  const guesses = [];
  while (hashingQueue.hasRoomForGuess()) guesses.push(hashingQueue.keepPlaceFor(blocker.run));
  try {
    expect(await repeat(4, () => guess(person, client))).toEqual(Array(4).fill(503));
    expect(await repeat(4, () => confirm('a wrong guess'))).toEqual(Array(4).fill(503));
  } finally {
    blocker.end();
  }
  await Promise.all(guesses);
  expect(failures).toEqual([]);
  expect((await confirm(PASSWORD)).status).toBe(200);
  expect(await repeat(4, () => guess(person, client))).toEqual([401, 401, 401, 429]);
});

test('one IP address cannot take the places of all others, and gets its own back', async () => {
  const [person, flooder] = [await site.account(), site.client()];
  const { app } = site.apps[0];
  const [counters, throttle] = [app.get(Counters), app.get(Throttle)];
  const [take, guessOnce] = [counters.take.bind(counters), throttle.guess.bind(throttle)];
  const [blocker, flooded] = [held(), held()];
  const address = flooder.headers['x-forwarded-for'];
  let counting = 0;
  const stall = () => (counting++, flooded.end(), blocker.run());
  jest.spyOn(counters, 'take').mockImplementation((it) => (clientIp() === address ? stall() : take(it)));
  // One request stands for as many as the queue takes from its address.
  const guesses = [];
  jest.spyOn(throttle, 'guess').mockImplementationOnce((...given) => {
    const another = () => guessOnce(`name ${guesses.length}`, [], given[2]).catch(({ code }) => code);
    while (guesses.length < 100 * availableParallelism()) guesses.push(another());
    return guessOnce(...given);
  });
  const first = guess(someone(), flooder);
  await flooded.run();
  try {
    expect(refusal(await first)).toEqual([503, 'TOO_BUSY']);
    expect(refusal(await guess(someone(), flooder))).toEqual([503, 'TOO_BUSY']);
    // The stalled guess holds one lane of three, and the next guesses take the others.
    expect(await repeat(2, () => site.tryLogin(person))).toEqual([200, 200]);
    expect(counting).toBe(1);
  } finally {
    blocker.fail(new Error('The database is down.'));
    await Promise.all(guesses);
  }
  jest.restoreAllMocks();
  expect((await site.tryLogin(person, {}, flooder)).status).toBe(200);
});

test('a burst of logins is counted on at most three connections at a time', async () => {
  const counters = site.apps[0].app.get(Counters);
  const take = counters.take.bind(counters);
  let [now, most] = [0, 0];
  jest.spyOn(counters, 'take').mockImplementation((counter) => {
    most = Math.max(most, ++now);
    return take(counter).finally(() => now--);
  });
  const answers = await Promise.all(Array.from({ length: 12 }, () => guess(someone())));
  expect(answers.map(({ status }) => status)).toEqual(Array(12).fill(401));
  expect([1, 2, 3]).toContain(most);
});

test('every wrong password keeps its turn as long as the slowest hash, so the next in line learns nothing', async () => {
  const own = await startSite({ accounts: { password: { memoryCost: 8, timeCost: 1, verifyForeign: () => false } } });
  try {
    const withHash = (passwordHash) => own.account({ password: undefined, passwordHash });
    const people = [await withHash(hashSync(PASSWORD, 10)), someone(), await own.account(), await withHash('old:1')];
    const run = hashingQueue.run.bind(hashingQueue);
    let turn;
    jest.spyOn(hashingQueue, 'run').mockImplementation((work) =>
      run(async () => {
        const started = performance.now();
        return work().finally(() => (turn = performance.now() - started));
      }),
    );
    const turns = [];
    for (const { username } of people) {
      expect((await own.tryLogin({ username, password: 'a wrong guess' })).status).toBe(401);
      turns.push(turn);
    }
    // Only a lower bound, which a slow machine cannot break.
    expect(Math.min(...turns)).toBeGreaterThan(turns[0] / 2);
  } finally {
    jest.restoreAllMocks();
    await own.close();
  }
});
