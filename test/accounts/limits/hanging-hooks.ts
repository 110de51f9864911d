import { barrier } from '../../support/scripted.js';
import { CHEAP, someone, startSite } from '../site.js';

/** For each hook: the options, and someone whose login asks it. */
const HOOKS = {
  findOldUser: [(hook) => ({ hooks: { findOldUser: hook } }), async () => someone()],
  verifyForeign: [
    (hook) => ({ password: { ...CHEAP, verifyForeign: hook } }),
    (site) => site.account({ password: undefined, passwordHash: 'old:1' }),
  ],
};

export const hookNames = Object.keys(HOOKS);

/** Runs `work` on a site with this hook. `person` has an account of ours, and `other` needs the hook. */
export async function withHook(name, hook, { session = {}, accounts = {} }, work) {
  const [optionsWith, needingHook] = HOOKS[name];
  const site = await startSite({ session, accounts: { ...optionsWith(hook), ...accounts } });
  const guess = ({ username }) => site.tryLogin({ username, password: 'a wrong guess' });
  try {
    await work({ site, guess, person: await site.account(), other: await needingHook(site) });
  } finally {
    await site.close();
  }
}

/** Runs `work` while so many logins wait for the hook. */
export function whileWaiting(name, count, work) {
  const [waiting, hangs] = [[], []];
  const hook = () => hangs.at(-1).wait();
  return withHook(name, hook, { accounts: { throttle: false } }, async (given) => {
    try {
      while (waiting.length < count) {
        hangs.push(barrier(50));
        const more = Array.from({ length: 50 }, () => given.guess(given.other));
        waiting.push(...more);
        expect((await Promise.race([hangs.at(-1).reached, ...more]))?.text).toBeUndefined();
      }
      await work(given);
    } finally {
      for (const { open } of hangs) open();
    }
    expect(new Set((await Promise.all(waiting)).map(({ status }) => status))).toEqual(new Set([401]));
    expect((await given.guess(given.person)).status).toBe(401);
  });
}
