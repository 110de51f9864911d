import { createHash, randomBytes } from 'node:crypto';

/** Nothing calls it, as the code is read from the answer that leads there. */
export const CALLBACK = 'https://app.example/callback';

/** Gives the API `key` and the access `token` of the member whose cookie this is. The token comes of the real code flow. */
export async function bearersOf(port, cookie) {
  async function call(path, init) {
    const answer = await fetch(`http://127.0.0.1:${port}${path}`, { redirect: 'manual', ...init });
    const text = await answer.text();
    if (answer.status >= 400) throw new Error(`${path} was answered ${answer.status}: ${text}`);
    return answer.ok ? JSON.parse(text) : { url: answer.headers.get('location') };
  }
  const headers = { cookie, accept: 'application/json' };
  const { key, clientId } = await call('/issue', { method: 'POST', headers });
  const verifier = randomBytes(32).toString('base64url');
  const client = { client_id: clientId, redirect_uri: CALLBACK };
  const query = new URLSearchParams({
    ...client,
    response_type: 'code',
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });
  let url = `/account/oauth/authorize?${query}`;
  while (url.startsWith('/')) ({ url } = await call(url, { headers }));
  const code = new URL(url).searchParams.get('code');
  const body = new URLSearchParams({ ...client, grant_type: 'authorization_code', code, code_verifier: verifier });
  return { key, token: (await call('/account/oauth/token', { method: 'POST', body })).access_token };
}
