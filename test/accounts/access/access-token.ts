import { createHash } from 'node:crypto';
import { OAuthClientsService } from 'nest-latchkey/accounts';

// The code flow in short, for any site that has the option `oauth`.

const CALLBACK = 'https://app.example/callback';
const VERIFIER = 'v'.repeat(43);

export const newClient = async (site, fields = {}) =>
  (await site.apps[0].app.get(OAuthClientsService).create({ name: 'Wiki', redirectUris: [CALLBACK], ...fields }))
    .clientId;

export const queryOf = (clientId, asked = {}) =>
  new URLSearchParams({
    ...{ client_id: clientId, redirect_uri: CALLBACK, response_type: 'code', code_challenge_method: 'S256' },
    ...{ code_challenge: createHash('sha256').update(VERIFIER).digest('base64url'), ...asked },
  }).toString();

/** Has the session allow a client, by default a new one. `asked` is added to the client's request. */
export async function decide(site, session, { organization = undefined, asked = {}, clientId = undefined } = {}) {
  clientId ??= await newClient(site);
  const request = queryOf(clientId, asked);
  const page = await session.get(`/account/oauth/consent?${request}`);
  const fields = { request, decision: 'allow', organization: organization?.id };
  return { clientId, page, answer: await session.post('/account/oauth/consent', fields) };
}

async function exchange(site, clientId, fields) {
  const { body } = await site.client().postForm('/account/oauth/token', { client_id: clientId, ...fields });
  return { ...body, clientId, bearer: site.client({ authorization: `Bearer ${body.access_token}` }) };
}

/** Gives the tokens, and as `bearer` a client that sends the access token. */
export async function connectApp(site, session, organization = undefined, asked = {}) {
  const { clientId, answer } = await decide(site, session, { organization, asked });
  const code = answer.body.url && new URL(answer.body.url).searchParams.get('code');
  if (!code) throw new Error(`The consent was answered: ${answer.text}`);
  const tokens = await exchange(site, clientId, { grant_type: 'authorization_code', code, code_verifier: VERIFIER });
  if (!tokens.access_token) throw new Error(`The code was answered: ${tokens.error}`);
  return tokens;
}

export const refresh = (site, { clientId, refresh_token }) =>
  exchange(site, clientId, { grant_type: 'refresh_token', refresh_token });
