import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Controller, Post } from '@nestjs/common';
import { decodeProtectedHeader } from 'jose';
import { Permissions } from 'nest-latchkey';
import { OrgPermissions, Scopes, ServiceTokens } from 'nest-latchkey/accounts';

export const BILLING = { audience: 'billing' };

@Controller()
export class TokenController {
  constructor(private readonly tokens: ServiceTokens) {}

  @Post('token') async open() {
    return { token: await this.tokens.issue(BILLING) };
  }
}

/** Routes that let in the credentials which an open one refuses. */
@Controller()
export class GuardedTokenController {
  constructor(private readonly tokens: ServiceTokens) {}

  @Permissions('bills:read') @Post('permitted/token') async permitted() {
    return { token: await this.tokens.issue(BILLING) };
  }
  @Scopes('projects:read') @Post('scoped/token') async scoped() {
    return { token: await this.tokens.issue(BILLING) };
  }
  @Scopes('projects:read') @OrgPermissions('projects:read') @Post('o/:organization/token') async inOrganization() {
    return { token: await this.tokens.issue(BILLING) };
  }
}

export const kidOf = (token) => decodeProtectedHeader(token).kid;

export const kidsAt = async (client, path = '/account/jwks') =>
  (await client.get(path)).body.keys.map(({ kid }) => kid);

/** `check()` gives the user whom a real process finds in a token at that time, or the code of its refusal. */
export function startOtherService(appUrl) {
  const child = fork(new URL('other-service.js', import.meta.url), [`${appUrl}/account/jwks`], { execArgv: [] });
  const exited = once(child, 'exit');
  return {
    async check(token, now) {
      child.send({ token, now });
      return (await Promise.race([once(child, 'message'), exited]))[0];
    },
    close: () => (child.kill(), exited),
  };
}
