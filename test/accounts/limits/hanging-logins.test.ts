import { someone } from '../site.js';
import { hookNames, whileWaiting, withHook } from './hanging-hooks.js';

describe.each(hookNames)('while %s hangs', (name) => {
  test('for 100 logins, accounts still log in', () =>
    whileWaiting(name, 100, async ({ site, person }) => expect((await site.tryLogin(person)).status).toBe(200)));

  test('a wrong password ends at its deadline too, whether or not the name has an account', () => {
    let answer = new Promise(() => undefined);
    let onCall;
    const hook = () => (onCall?.(), answer);
    return withHook(name, hook, { session: { hookTimeout: '500ms' } }, async ({ site, guess, person, other }) => {
      const first = await guess(other);
      expect(first.status).toBe(503);
      const again = guess(other);
      await new Promise((resolve) => (onCall = resolve));
      const answers = await Promise.all([again, guess(person), guess(someone())]);
      expect(answers.map(({ text }) => text)).toEqual(Array(3).fill(first.text));
      expect((await site.tryLogin(person)).status).toBe(200);

      answer = Promise.resolve(undefined);
      expect([(await guess(other)).status, (await guess(person)).status]).toEqual([401, 401]);
    });
  });
});
