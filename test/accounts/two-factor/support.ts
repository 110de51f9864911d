import { Controller, Post } from '@nestjs/common';
import { RecentLogin } from 'nest-latchkey/accounts';
import { TOTP } from 'otpauth';
import { Clock } from '../../../src/session/clock.js';

export const KEY = 'a key for tests that has 32 bytes';
export const STEP = 30_000;

@Controller()
export class PayoutController {
  @RecentLogin('10m') @Post('payout') payout() {
    return { paid: true };
  }
}

export const nowAt = (site) => site.apps[0].app.get(Clock).now();

export const codeAt = (secret, timestamp) => new TOTP({ secret }).generate({ timestamp });

/** Moves the site to the start of the next time step, and gives the code of that step. */
export function nextCode(site, { secret }) {
  site.pass(STEP - (nowAt(site) % STEP) + 1);
  return codeAt(secret, nowAt(site));
}

/** Sets an app up with a client that is signed in, or whose login waits for that. */
export async function addApp(site, client) {
  const { body: setup } = await client.post('/account/totp/setup');
  const { body, text } = await client.post('/account/totp/confirm', { code: nextCode(site, setup) });
  if (!body.recoveryCodes) throw new Error(`The set-up was answered: ${text}`);
  return { ...setup, ...body };
}

/** A new account with an authenticator app. `client` is signed in. */
export async function enrolled(site, fields = {}) {
  const [person, client] = [await site.account(fields), site.client()];
  await site.tryLogin(person, {}, client);
  return { ...person, ...(await addApp(site, client)), client };
}

/** A client that has given the password. */
export async function pending(site, person, more = {}, client = site.client()) {
  const { status, text } = await site.tryLogin(person, more, client);
  if (status !== 401 && status !== 303) throw new Error(`The login was answered ${status}: ${text}`);
  return client;
}

export const finish = (client, code, more = {}) => client.post('/account/two-factor', { code, ...more });
