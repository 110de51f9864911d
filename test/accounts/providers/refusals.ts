// How each service says no. The same fault has another status, shape and wording at each.

export const reply =
  (status, body, headers = {}) =>
  ({ res }) => {
    const isText = typeof body === 'string';
    res.writeHead(status, { 'content-type': isText ? 'text/html' : 'application/json', ...headers });
    res.end(isText ? body : JSON.stringify(body));
  };

const oauth = (status, error, description?, headers?) =>
  reply(status, { error, error_description: description }, headers);
const entra = (status, error, code, text) =>
  reply(status, {
    error,
    error_description: `AADSTS${code}: ${text}\r\nTrace ID: 1\r\nCorrelation ID: 2`,
    error_codes: [code],
  });
const githubApi = (status, message) => reply(status, { message, status: String(status) });

export const google = {
  wrongSecret: oauth(401, 'invalid_client', 'Unauthorized'),
  spentCode: oauth(400, 'invalid_grant', 'Bad Request'),
  wrongRedirect: oauth(400, 'redirect_uri_mismatch', 'Bad Request'),
};

export const microsoft = {
  wrongSecret: entra(401, 'invalid_client', 7000215, 'Invalid client secret provided.'),
  expiredSecret: entra(401, 'invalid_client', 7000222, 'The provided client secret keys are expired.'),
  singleTenant: entra(400, 'invalid_request', 50194, 'The application is not configured as multi-tenant.'),
  unknownTenant: entra(400, 'invalid_tenant', 90002, 'Tenant not found.'),
};

export const apple = { wrongSecret: oauth(400, 'invalid_client') };

export const github = {
  wrongSecret: oauth(200, 'incorrect_client_credentials', 'The client_id and/or client_secret passed are incorrect.'),
  spentCode: oauth(200, 'bad_verification_code', 'The code passed is incorrect or expired.'),
  badToken: githubApi(401, 'Bad credentials'),
  noPermission: githubApi(403, 'Resource not accessible by integration'),
  rateLimit: githubApi(403, 'API rate limit exceeded'),
};

export const gitlab = {
  wrongSecret: oauth(401, 'invalid_client', 'Client authentication failed', {
    'www-authenticate': 'Bearer realm="Doorkeeper"',
  }),
  badToken: reply(401, '', { 'www-authenticate': 'Bearer realm="Doorkeeper", error="invalid_token"' }),
};

/** A server that quotes all that it was sent. */
export const echo = (status) => (request) => {
  const { authorization = '' } = request.headers;
  const basic = authorization.startsWith('Basic ') ? atob(authorization.slice(6)) : '';
  const { code, code_verifier, client_secret } = request.fields;
  const sent = [authorization, basic, client_secret, code_verifier, code].filter(Boolean);
  oauth(status, 'refused', `Got ${sent.join(' ')}`)(request);
};
