import { randomBytes } from 'node:crypto';
import { Req, Res, UseGuards } from '@nestjs/common';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders } from 'better-auth/node';
import { mysqlDriver } from './store-calls.js';

export default async function betterAuthStack({ sql }) {
  const options = {
    database: mysqlDriver().createPool(sql).promise(),
    baseURL: 'http://127.0.0.1',
    secret: randomBytes(32).toString('hex'),
    telemetry: { enabled: false },
    // No login is measured, so the 500 sign-ups need not wait for scrypt.
    emailAndPassword: { enabled: true, password: { hash: async () => 'unused', verify: async () => false } },
    user: { additionalFields: { role: { type: 'string', defaultValue: 'member', input: false } } },
  };
  await (await getMigrations(options)).runMigrations();
  const { api } = betterAuth(options);
  const membersOnly = {
    async canActivate(execution) {
      const req = execution.switchToHttp().getRequest();
      req.user = (await api.getSession({ headers: fromNodeHeaders(req.headers) }))?.user;
      return req.user?.role === 'member';
    },
  };
  return {
    join: {
      parameters: [Res({ passthrough: true })],
      async handler(res, n) {
        const body = { name: `visitor-${n}`, email: `visitor-${n}@example.com`, password: 'no login is measured' };
        const { headers } = await api.signUpEmail({ body, returnHeaders: true });
        res.setHeader('Set-Cookie', headers.getSetCookie());
      },
    },
    user: { decorators: [UseGuards(membersOnly)], parameters: [Req()], handler: (req) => req.user.name },
  };
}
