export const INVALID_GRANT = [400, 'invalid_grant'];

export const errorOf = ({ status, body }) => [status, body.error];

/** The error that a client finds in the URL that the browser brings back, or else the one on our own page. */
export const outcomeOf = (back) =>
  back instanceof URL
    ? (new URLSearchParams(back.hash.slice(1) || back.search).get('error') ?? (back.searchParams.has('code') && 'code'))
    : `page ${back.status} ${back.body.reason ?? back.body.code}`;

/** Sends at once, to the first and the last instance in turn. */
export const atOnce = (site, count, send) =>
  Promise.all(Array.from({ length: count }, (_, at) => send(at % 2 ? site.elsewhere(site.client()) : site.client())));

export const works = async (site, tokens, path = '/api/whoami') => (await site.bearer(tokens).get(path)).status === 200;
