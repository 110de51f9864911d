import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { Controller, Get, Header, Query, Redirect, StreamableFile } from '@nestjs/common';
import compression from 'compression';
import { HttpSession, Session } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { useSite } from './site.js';

let content;

@Controller()
class PagesController {
  @Get('page') @Header('Content-Type', 'text/html') page(@Session() session: HttpSession, @Query('quiet') quiet) {
    if (!quiet) session.increment('n');
    return content;
  }
  @Get('file') file(@Session() session: HttpSession, @Query('type') type = 'text/html') {
    session.increment('n');
    return new StreamableFile(Readable.from(content), { type });
  }
  @Get('away') @Redirect() away(@Session() session: HttpSession, @Query('to') url) {
    session.increment('n');
    return { url };
  }
}

const site = useSite();
const HIDDEN = '<input type="hidden" name="sid" value="ID">';
const LINK = '<a href="/next">';
let app;

beforeAll(async () => {
  const setup = (nest) => nest.use(compression());
  app = await site.start(
    { transports: ['cookie', 'query'], rewriteUrls: true },
    { controllers: [PagesController], setup },
  );
});

/** A first visit. `shown()` writes its new id as "ID". */
async function visit(path, given, headers = {}) {
  content = given;
  const answer = await app.client({ host: 'shop.test' }).get(path, headers);
  return { ...answer, shown: (text = answer.text) => text.replaceAll(answer.setCookies[0].value, 'ID') };
}

test.each([
  ['<a href="/next">é</a>', '<a href="/next?sid=ID">é</a>'],
  ["<A class=x HREF='next?a=1&amp;b=2#top' id=y>", '<A class=x href="next?a=1&amp;b=2&amp;sid=ID#top" id=y>'],
  ['<a href=http://shop.test/a>', '<a href="http://shop.test/a?sid=ID">'],
  [`<a href='/a"b<c'>`, '<a href="/a&#34;b&#60;c?sid=ID">'],
  ['<a href="&nbsp;//other.test/">', '<a href="&#160;//other.test/?sid=ID">'],
  ['<area href="/a"><iframe src="/b"></iframe>', '<area href="/a?sid=ID"><iframe src="/b?sid=ID"></iframe>'],
  ['<p><a href="/a"><b>x</p>y</a>', '<p><a href="/a?sid=ID"><b>x</p>y</a>'],
  ['<form action="/find"></form>', `<form action="/find">${HIDDEN}</form>`],
  ['<form method="POST" action="/buy">', '<form method="POST" action="/buy?sid=ID">'],
  ['<form method="post">', '<form action="?sid=ID" method="post">'],
  [
    '<base href="/a/"><form method="post">',
    '<base href="/a/"><form action="http://shop.test/page?sid=ID" method="post">',
  ],
  ['<button formaction="/a">', '<button formaction="/a?sid=ID">'],
])('%s becomes %s', async (given, expected) => {
  const { shown, headers, bytes } = await visit('/page', given);
  expect(shown()).toBe(expected);
  expect(headers).toMatchObject({ 'content-length': String(bytes.length), 'referrer-policy': 'no-referrer' });
  expect(headers.etag).toBeUndefined();
});

test.each([
  '<a href="https://other.test/"><a href="//other.test/"><a href="/\\other.test/"><a href="/&#9;/other.test/">',
  '<a href="#top"><a href="mailto:admin@example.com"><a href="javascript:go()"><a name="x">',
  '<form action="https://other.test/"></form><form method="post" action="//other.test/"></form>',
  '<form action="/find"><button formaction="https://other.test/"></form>',
  '<base href="https://other.test/"><a href="/next"><form action="find"></form>',
  '<svg><base href="/"></base></svg><base href="https://other.test/"><a href="/next">',
  `<!-- ${LINK} --><script>'${LINK}'</script><textarea>${LINK}</textarea><p title='${LINK}'>`,
])('%s stays as it is', async (given) => {
  expect((await visit('/page', given)).text).toBe(given);
});

test('a client that keeps no cookie keeps its session by following the links', async () => {
  content = '<a href="/page">';
  let path = '/page';
  for (let step = 0; step < 3; step++) path = /href="(.*)"/.exec((await app.client().get(path)).text)[1];
  const counted = await app.client().get(
    path.replace(
      '/page',
      route((session) => session.get('n')),
    ),
  );
  expect(counted.body.value).toBe(3);
});

test('nothing is rewritten for a client with a cookie, without a session, or that is no HTML', async () => {
  const client = app.client();
  await run(client, (session) => session.set('a', 1));
  content = LINK;
  const answers = [
    await client.get('/page'),
    await visit('/page?quiet=1', LINK),
    await visit('/file?type=text/plain', [LINK]),
  ];
  expect(answers.map(({ text, headers }) => [text, headers['referrer-policy']])).toEqual(
    Array(3).fill([LINK, undefined]),
  );
});

test.each([
  ['/next?a=1', '/next?a=1&sid=ID'],
  ['https://other.test/', 'https://other.test/'],
])('a redirect to %s goes to %s', async (to, expected) => {
  const { shown, headers } = await visit(`/away?to=${encodeURIComponent(to)}`, undefined);
  expect(shown(headers.location)).toBe(expected);
});

test('a page that is streamed byte by byte, or is not UTF-8, comes through whole', async () => {
  for (const encoding of ['utf8', 'latin1'] as const) {
    const bytes = [...Buffer.from(`é${LINK}é`, encoding)].map((byte) => Buffer.of(byte));
    const answer = await visit('/file', bytes);
    expect(answer.shown(answer.bytes.toString(encoding))).toBe('é<a href="/next?sid=ID">é');
  }
});

test('a page is rewritten before it is compressed', async () => {
  const { shown, bytes } = await visit('/page', `${LINK}x</a>`.repeat(500), { 'accept-encoding': 'gzip' });
  expect(shown(gunzipSync(bytes).toString())).toBe('<a href="/next?sid=ID">x</a>'.repeat(500));
});

test('the form of a rewritten page passes the CSRF check, though it hides its origin', async () => {
  const client = app.client({ origin: 'null' });
  content = LINK;
  await client.get('/page');
  const path = route((session) => session.increment('n'));
  expect((await client.post(`${path}?sid=${client.cookies.get('sid')}`)).body.value).toBe(2);
  expect((await client.post(`${path}?sid=${'x'.repeat(43)}`)).status).toBe(403);
  expect((await client.post(path)).status).toBe(403);
});
