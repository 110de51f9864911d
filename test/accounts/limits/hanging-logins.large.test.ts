import { MAX_WAITING } from '../../../src/accounts/core/throttle/hook-line.js';
import { refusal, someone } from '../site.js';
import { hookNames, whileWaiting } from './hanging-hooks.js';

const checkFullLine = async ({ site, guess, person, other }) => {
  expect((await site.tryLogin(person)).status).toBe(200);
  const answers = [await guess(other), await guess(person), await guess(someone())];
  expect(answers.map(refusal)).toEqual(Array(3).fill([503, 'TOO_BUSY']));
};

test.each(hookNames)(
  'only so many logins wait for %s. Then every wrong password is refused alike, and right ones work',
  (name) => whileWaiting(name, MAX_WAITING, checkFullLine),
  60_000,
);
