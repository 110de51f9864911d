import { createHash, randomBytes } from 'node:crypto';
import { Controller, Get, Post } from '@nestjs/common';
import { CurrentUser, Roles, Session } from 'nest-latchkey';
import { CurrentOrg, OAuthClientsService, OrgPermissions, Scopes } from 'nest-latchkey/accounts';
import { startOrganizationSite } from '../organizations/site.js';
import { KEY } from '../two-factor/support.js';

export const ORIGIN = 'https://shop.example';
export const CALLBACK = 'https://app.example/callback';
export const SCOPES = { 'projects:read': 'See your projects', 'projects:write': 'Change your projects' };

@Controller('api')
export class ApiController {
  @Scopes('projects:read') @Get('whoami') whoami(@CurrentUser() user, @Session() session) {
    return { id: user.id, roles: user.roles, ...session.authentication, writes: session.hasScope('projects:write') };
  }
  @Scopes('projects:write') @Post('write') write() {
    return {};
  }
  @Scopes('projects:read') @Roles('editor') @Get('drafts') drafts() {
    return [];
  }
  @Scopes('projects:read') @OrgPermissions('projects:read') @Post(['projects', 'o/:organization/projects']) projects(
    @CurrentOrg() org,
  ) {
    return org;
  }
}

/** A site that is an OAuth server at `ORIGIN`. `prefix` is its global prefix, such as `/v1`. */
export async function startOAuthSite({ oauth = {}, accounts = {}, controllers = [], prefix = '', ...rest } = {}) {
  const site = await startOrganizationSite({
    ...rest,
    setup: (app) => (prefix && app.setGlobalPrefix(prefix), rest.setup?.(app)),
    controllers: [ApiController, ...controllers],
    accounts: { secrets: [KEY], oauth: { scopes: SCOPES, openRegistration: true, ...oauth }, ...accounts },
  });
  const clients = site.apps[0].app.get(OAuthClientsService);
  const path = `${prefix}/account/oauth`;
  let turn = 0;

  /** Calls an endpoint as a client's server would. */
  const send = (endpoint, app, fields, client = site.client()) =>
    client.postForm(`${path}/${endpoint}`, {
      client_id: app.clientId,
      ...(app.clientSecret && { client_secret: app.clientSecret }),
      ...fields,
    });

  /** The `url` of a request for access, and the `verifier` that redeems its code. A field that is `undefined` is left out. */
  function request(app, fields = {}) {
    const verifier = randomBytes(32).toString('base64url');
    const all = {
      ...{ client_id: app.clientId, redirect_uri: CALLBACK, response_type: 'code', state: 'the state' },
      ...{ code_challenge: createHash('sha256').update(verifier).digest('base64url'), code_challenge_method: 'S256' },
      ...fields,
    };
    const query = new URLSearchParams(Object.entries(all).filter(([, value]) => value !== undefined));
    return { url: `${path}/authorize?${query}`, verifier };
  }

  /** Plays a member's browser from the URL of a request. Gives the URL that it is sent back to, or else the refusal. */
  async function decide(client, url, fields = {}) {
    const begun = await client.get(String(url).replace(ORIGIN, ''));
    if (!begun.headers.location?.startsWith('/'))
      return begun.headers.location ? new URL(begun.headers.location) : begun;
    const page = await client.get(begun.headers.location);
    const answer = page.body.request
      ? await client.post(`${path}/consent`, { request: page.body.request, decision: 'allow', ...fields })
      : page;
    return answer.body.url ? new URL(answer.body.url) : answer;
  }

  const redeem = (app, { code, verifier }, fields = {}, client?) =>
    send('token', app, { grant_type: 'authorization_code', code, code_verifier: verifier, ...fields }, client);

  async function codeFor(client, app, asked = {}, chosen = {}) {
    const { url, verifier } = request(app, asked);
    const back = await decide(client, url, chosen);
    const code = back.searchParams?.get('code');
    if (!code) throw new Error(`The consent gave no code: ${back.text ?? back}`);
    return { code, verifier };
  }

  return Object.assign(site, {
    ...{ clients, issuer: ORIGIN + path, send, request, decide, redeem, codeFor },
    oauthClient: (fields = {}) => clients.create({ name: 'Wiki', redirectUris: [CALLBACK], ...fields }),
    /** The answer of the token endpoint, once the member of `client` has consented. */
    connect: async (client, app, asked?, chosen?) =>
      (await redeem(app, await codeFor(client, app, asked, chosen))).body,
    refresh: (app, { refresh_token }, fields = {}, client?) =>
      send('token', app, { grant_type: 'refresh_token', refresh_token, ...fields }, client),
    bearer: ({ access_token }) => site.client({ authorization: `Bearer ${access_token}` }),
    /** For real clients. It takes what is meant for `ORIGIN` to the instances in turn, and reaches nothing else. */
    fetch(url, init) {
      if (!String(url).startsWith(`${ORIGIN}/`)) throw new Error(`A client has called ${url}.`);
      return fetch(String(url).replace(ORIGIN, site.apps[turn++ % site.apps.length].url), init);
    },
  });
}
