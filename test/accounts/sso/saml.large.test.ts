import { randomUUID } from 'node:crypto';
import { Throttle } from '../../../src/accounts/core/throttle/throttle.js';
import { Saml } from '../../../src/accounts/features/sso/protocol/saml.js';
import { eventually } from '../../stores/records.js';
import { MINUTE } from '../site.js';
import {
  DSIG,
  TRANSIENT,
  TYPED,
  assertionOf,
  makeKey,
  metadataOf,
  responseOf,
  signed,
  statusOf,
} from './saml-documents.js';
import { outcomeOf } from './outcomes.js';
import { startSamlSite } from './saml-site.js';

const [key, stranger] = [makeKey(), makeKey()];
const SIGNATURE = /<Signature[^]*?<\/Signature>/;
const ELSEWHERE = 'https://elsewhere.example/callback';

let site, company;
beforeAll(async () => {
  site = await startSamlSite(key, { instances: 2 });
  company = await site.samlCompany();
});
afterAll(() => site?.close());

const good = (facts) => site.respond(facts);
const changed = (changes) => (facts) => good({ ...facts, ...changes });
const signedOutside = (facts) => signed(responseOf(facts, assertionOf(facts)), key);
const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const emailOf = async (client) => (await client.get('/me')).body.email;

test.each([
  ['the assertion', good],
  ['the response', signedOutside],
  ['both', (facts) => signed(good(facts), key)],
])('a signature on %s logs in', async (_, make) => {
  const { facts, finish, client, email } = await site.begin(company);
  expect(outcomeOf(await finish(make(facts)))).toBe('in');
  expect(await emailOf(client)).toBe(email);
});

describe('a refusal names its reason', () => {
  const alter = (xml) => xml.replace('>saml-', '>other-');
  const signedBy = (signer, how?) => (facts) => site.respond(facts, signer, how);
  const padded = (content) => (facts) => good(facts).replace('</p:Status>', `${content}</p:Status>`);
  const sha1 = signedBy(key, { signatureAlgorithm: `${DSIG}rsa-sha1` });
  const hmac = signedBy({ privateKey: key.publicCert }, { signatureAlgorithm: `${DSIG}hmac-sha1` });
  const encrypted = '<EncryptedAssertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"/>';

  test.each([
    ['no signature', 'signature', (facts) => responseOf(facts, assertionOf(facts))],
    ['an altered assertion', 'signature', (facts) => alter(good(facts))],
    ['an altered response', 'signature', (facts) => alter(signedOutside(facts))],
    ['a key that is only in KeyInfo', 'signature', signedBy(stranger)],
    [
      "another key under the provider's certificate",
      'signature',
      signedBy({ ...key, privateKey: stranger.privateKey }),
    ],
    ['an HMAC with the public key', 'sha1', hmac],
    ['an HMAC by SHA-256', 'signature', (facts) => hmac(facts).replace('hmac-sha1', 'hmac-sha256')],
    ['a signature by SHA-1', 'sha1', sha1],
    ['SHA-1 in another namespace', 'sha1', (facts) => sha1(facts).replace('<SignatureMethod', '$& xmlns="urn:x"')],
    ['a digest by SHA-1', 'sha1', signedBy(key, { digestAlgorithm: `${DSIG}sha1` })],
    ['an encrypted assertion', 'encrypted', (facts) => signed(responseOf(facts, encrypted), key)],
    ['an expired assertion', 'clock', changed({ from: -10, until: -3 })],
    ['an assertion of the future', 'clock', changed({ from: 3 })],
    ['another audience', 'audience', changed({ audience: 'https://issuer.example/expired' })],
    ['another Recipient', 'recipient', changed({ recipient: ELSEWHERE })],
    ['no Recipient', 'recipient', changed({ recipient: undefined })],
    ['another Destination', 'recipient', changed({ destination: ELSEWHERE })],
    ['another issuer', 'wrongIssuer', changed({ issuer: 'https://audience.example' })],
    ['another request', 'unasked', changed({ requestId: '_other' })],
    [
      'a request that is named outside the signature only',
      'unasked',
      (facts) => responseOf(facts, signed(assertionOf({ ...facts, requestId: undefined }), key)),
    ],
    ['a transient NameID', 'noSubject', changed({ format: TRANSIENT })],
    ['no address', 'noEmail', changed({ attributes: {} })],
    ['an address on another domain', 'foreignAddress', changed({ attributes: { email: 'someone@example.com' } })],
    [
      'an error',
      'providerError',
      (facts) => responseOf({ ...facts, status: statusOf('Responder', 'AuthnFailed') }, ''),
    ],
    ['no assertion', 'badResponse', (facts) => signed(responseOf(facts, ''), key)],
    ['no XML', 'badResponse', () => 'Hello'],
    ['a document type', 'badResponse', (facts) => `<!DOCTYPE r [<!ENTITY a "b">]>${good(facts)}`],
    ['too many elements', 'badResponse', padded('<a/>'.repeat(500))],
    ['too deep a nesting', 'badResponse', padded('<a>'.repeat(500) + '</a>'.repeat(500))],
    ['too many attributes', 'badResponse', padded(`<a ${repeat(1500, (n) => `xmlns:a${n}="b"`).join(' ')}/>`)],
    ['a long namespace', 'badResponse', padded(`<a xmlns:b="${'c'.repeat(129)}"/>`)],
    ['a long list of prefixes', 'badResponse', padded(`<a PrefixList="${'b '.repeat(65)}"/>`)],
    ['too many transforms', 'signature', padded('<Transform/>'.repeat(3))],
  ])('%s: %s', async (_, reason, make) => {
    const { facts, finish, client } = await site.begin(company);
    expect(outcomeOf(await finish(make(facts)))).toBe(reason);
    expect((await client.get('/me')).status).toBe(401);
  });

  test("another organization's response, though both trust one provider", async () => {
    const { facts: theirs } = await site.begin(await site.samlCompany());
    const { audience, recipient } = theirs;
    expect(await site.tryResponse(company, () => good(theirs))).toBe('recipient');
    expect(await site.tryResponse(company, changed({ audience, recipient }))).toBe('audience');
    expect(await site.tryResponse(company, changed({ attributes: theirs.attributes }))).toBe('foreignAddress');
  });
});

test('a clock that is a minute off, or a transient NameID beside a lasting id, does no harm', async () => {
  expect(await site.tryResponse(company, changed({ from: 1 }))).toBe('in');
  const attributes = { mail: `lasting@${company.domain}`, 'urn:oasis:names:tc:SAML:attribute:subject-id': 'a@b' };
  expect(await site.tryResponse(company, changed({ format: TRANSIENT, attributes }))).toBe('in');
});

describe('wrapping', () => {
  const idOf = (xml) => / ID="[^"]+"/.exec(xml)[0];
  const withSignature = (xml, signature) => xml.replace('</Issuer>', `</Issuer>${signature}`);
  const holding = (signature, xml) => signature.replace('</Signature>', `<Object>${xml}</Object></Signature>`);
  const forge = (facts) => assertionOf({ ...facts, nameId: 'chief', attributes: { email: `chief@${company.domain}` } });
  const partsOf = (whole) => ({ whole, signature: SIGNATURE.exec(whole)[0], bare: whole.replace(SIGNATURE, '') });

  test.each([
    ['before the signed one', (forged, { whole }) => forged + whole],
    ['after it', (forged, { whole }) => whole + forged],
    ['around it', (forged, { whole }) => forged.replace('</Assertion>', `${whole}</Assertion>`)],
    ['with its signature, beside it', (forged, { signature, bare }) => withSignature(forged, signature) + bare],
    ['with it inside its signature', (forged, { signature, bare }) => withSignature(forged, holding(signature, bare))],
    ['with it in an extension', (forged, { whole }) => `<p:Extensions>${whole}</p:Extensions>${forged}`],
    [
      'with its id and signature',
      (forged, { signature, bare }) =>
        withSignature(forged.replace(idOf(forged), idOf(bare)), holding(signature, bare)),
    ],
  ])('a forged assertion %s is refused', async (_, wrap) => {
    const make = (facts) => responseOf(facts, wrap(forge(facts), partsOf(signed(assertionOf(facts), key))));
    expect(await site.tryResponse(company, make)).toBe('signature');
  });

  test.each([
    ['inside its signature', ({ signature, bare }) => holding(signature, bare)],
    ['beside its signature', ({ signature, bare }) => bare + signature],
  ])('a forged response with the signed one %s is refused', async (_, wrap) => {
    const make = (facts) => withSignature(responseOf(facts, forge(facts)), wrap(partsOf(signedOutside(facts))));
    expect(await site.tryResponse(company, make)).toBe('signature');
  });

  test('what is slipped into the signature is not read', async () => {
    const { facts, finish, client, email } = await site.begin(company);
    await finish(good(facts).replace(SIGNATURE, (signature) => holding(signature, forge(facts))));
    expect(await emailOf(client)).toBe(email);
  });

  test.each([
    ['a comment', '<!---->', 'foreignAddress'],
    ['an instruction', '<?a b?>', 'signature'],
  ])('%s does not cut a NameID short', async (_, inserted, reason) => {
    const make = changed({ nameId: `chief@${company.domain}.other.example`, attributes: {} });
    const cut = (facts) => make(facts).replace('.other.example', `${inserted}$&`);
    expect(await site.tryResponse(company, cut)).toBe(reason);
  });
});

describe('an attempt', () => {
  test('is spent by its login, and its response is no good for the next', async () => {
    const { facts, finish, client } = await site.begin(company);
    const assertion = signed(assertionOf(facts), key);
    expect(outcomeOf(await finish(responseOf(facts, assertion)))).toBe('in');
    expect(outcomeOf(await finish(responseOf(facts, assertion)))).toBe('SSO_LOGIN_EXPIRED');
    const next = await site.begin(company, client);
    expect(outcomeOf(await next.finish(responseOf(next.facts, assertion)))).toBe('unasked');
  });

  test('gives one login for five copies at once on two instances', async () => {
    const { facts, client, state } = await site.begin(company);
    const xml = good(facts);
    const copies = repeat(5, (index) => client.copy(site.apps[index % 2].url));
    const posts = await Promise.all(copies.map((copy) => site.post(company, copy, xml, state)));
    const answers = await Promise.all(posts.flatMap(({ headers }) => copies.map((it) => it.get(headers.location))));
    expect(answers.map(outcomeOf).sort()).toEqual([...Array(24).fill('SSO_LOGIN_EXPIRED'), 'in']);
  });

  test('gives an answer that another browser has posted to neither browser', async () => {
    const { facts, client, state } = await site.begin(company);
    const own = (await site.post(company, client, 'Hello', state)).headers.location;
    const other = site.client();
    const { location } = (await site.post(company, other, good(facts), state)).headers;
    const answers = [await other.get(location), await client.get(own), await client.get(own.replace(/&code=.*/, ''))];
    expect(answers.map(outcomeOf)).toEqual(Array(3).fill('SSO_LOGIN_EXPIRED'));
  });

  test('is begun by a response that nobody asked for, which signs nobody in', async () => {
    const { facts } = await site.begin(company);
    const client = site.client();
    const { headers } = await site.post(company, client, good({ ...facts, requestId: undefined }), '/dashboard');
    expect(headers.location).toBe(`/account/sso/${company.id}/start`);
    expect((await client.get('/me')).status).toBe(401);
  });

  test('ends after a quarter of an hour', async () => {
    const { facts, finish } = await site.begin(company);
    site.pass(15 * MINUTE);
    expect(outcomeOf(await finish(good(facts)))).toBe('SSO_LOGIN_EXPIRED');
  });
});

test.each([
  ['carries', (it) => it],
  ['does not carry', ({ privateKey }) => ({ privateKey })],
])('each of several certificates is trusted, in a response that %s it', async (_, signer) => {
  const rolling = await site.samlCompany(metadataOf([stranger, key]));
  const by = (one, changes = {}) => site.tryResponse(rolling, (it) => site.respond({ ...it, ...changes }, signer(one)));
  expect([await by(stranger), await by(key)]).toEqual(['in', 'in']);
  expect([await by(stranger, { until: -3 }), await by(key, { until: -3 })]).toEqual(['clock', 'clock']);
});

describe('the shape of', () => {
  const tenant = randomUUID();

  test.each([
    {
      name: 'Entra, with 150 groups',
      issuer: `https://sts.windows.net/${tenant}/`,
      loginUrl: `https://login.microsoftonline.com/${tenant}/saml2`,
      groupsName: 'http://schemas.microsoft.com/ws/2008/06/identity/claims/groups',
      count: 150,
    },
    {
      name: 'Okta, with 400 groups',
      issuer: 'http://www.okta.com/exk0example',
      loginUrl: 'https://company.okta.example/app/shop/exk0example/sso/saml',
      count: 400,
      onValues: TYPED,
      sign: (xml) => signed(xml, key),
    },
    {
      name: 'Google Workspace',
      issuer: 'https://accounts.google.com/o/saml2?idpid=C0example',
      loginUrl: 'https://accounts.google.com/o/saml2/idp?idpid=C0example',
      onValues: TYPED,
    },
  ])('$name logs in', async ({ issuer, loginUrl, groupsName = 'groups', count = 1, onValues, sign = (xml) => xml }) => {
    const theirs = await site.samlCompany(metadataOf([key], { issuer, loginUrl }));
    const groups = repeat(count, (index) => (onValues ? `Team ${index}` : randomUUID()));
    await site.sso.addGroupRole(theirs.id, { group: groups.at(-1), role: 'admin' });
    const { facts, finish, client, email, url } = await site.begin(theirs);
    expect(url.href).toContain(loginUrl);
    const format = 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress';
    const own = { issuer, format, onValues, nameId: email, attributes: { [groupsName]: groups } };
    expect(outcomeOf(await finish(sign(good({ ...facts, ...own }))))).toBe('in');
    expect((await client.get(`/o/${theirs.slug}/projects`)).body.roles).toEqual(['admin']);
  });
});

test('with Strict cookies, a page of ours sends the browser on to collect the answer', async () => {
  const strict = await startSamlSite(key, { session: { cookie: { sameSite: 'strict' } } });
  try {
    const theirs = await strict.samlCompany();
    const { facts, state, client } = await strict.begin(theirs, strict.browser());
    const { location } = (await strict.post(theirs, client, good(facts), state)).headers;
    const page = await client.get(location, { cookie: '' });
    expect(page.status).toBe(200);
    await client.get(/href="([^"]+forwarded=1)"/.exec(page.text)[1].replaceAll('&amp;', '&'));
    expect((await client.get(`/o/${theirs.slug}/projects`)).status).toBe(200);
  } finally {
    await strict.close();
  }
});

test('a flood of responses is checked one at a time, and another IP address does not wait behind it', async () => {
  const own = await startSamlSite(key, { kind: 'sqlite' });
  try {
    const target = await own.samlCompany();
    const [flooder, employee] = [await own.begin(target), await own.begin(target)];
    const saml = own.apps[0].app.get(Saml);
    const read = saml.read.bind(saml);
    const order = [];
    let [running, most] = [0, 0];
    const paced = jest.spyOn(own.apps[0].app.get(Throttle), 'paced');
    jest.spyOn(saml, 'read').mockImplementation(async (connection, state, response) => {
      most = Math.max(most, ++running);
      order.push(state === employee.state ? 'employee' : 'flooder');
      await eventually(() => expect(paced).toHaveBeenCalledTimes(7));
      return read(connection, state, response).finally(() => running--);
    });
    const post = ({ state, facts }, address) =>
      own
        .client()
        .postForm(
          `/account/sso/${target.id}/callback`,
          { SAMLResponse: Buffer.from(own.respond(facts)).toString('base64'), RelayState: state },
          { 'x-forwarded-for': address },
        );
    const flood = repeat(6, () => post(flooder, '203.0.113.7'));
    await eventually(() => expect(paced).toHaveBeenCalledTimes(6));
    await Promise.all([...flood, post(employee, '203.0.113.8')]);
    expect([most, order.indexOf('employee'), order.length]).toEqual([1, 1, 7]);
  } finally {
    await own.close();
  }
});
