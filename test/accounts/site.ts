import type { AddressInfo } from 'node:net';
import { Controller, Get } from '@nestjs/common';
import { simpleParser } from 'mailparser';
import { Authenticated, CurrentUser, Public, Roles } from 'nest-latchkey';
import { AccountEvents, AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { SMTPServer } from 'smtp-server';
import { Background } from '../../src/accounts/core/background.js';
import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { createDatabase, mainKind } from '../support/databases.js';
import { scriptedController } from '../support/scripted.js';

export const PASSWORD = 'plum orbit tandem 7';
export const NEW_PASSWORD = 'quiet lantern ferry 4';
export const CHEAP = { memoryCost: 8, timeCost: 1 };
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

@Controller()
export class SiteController {
  constructor(private readonly accounts: AccountsService) {}

  @Authenticated() @Get('me') me(@CurrentUser() user) {
    return user;
  }
  @Roles('editor') @Get('drafts') drafts() {
    return ['draft'];
  }
  @Public() @Get('front') front() {
    return `<main>${this.accounts.loginPrompt()}</main>`;
  }
  @Public() @Get('ping') ping() {
    return 'pong';
  }
}

/** A real SMTP server on loopback. It refuses mail while `refusing` is set. */
export async function startSmtp(keep) {
  const state = { refusing: false };
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onRcptTo: (_address, _session, done) => done(state.refusing ? new Error('Mailbox busy') : undefined),
    onData(stream, { envelope }, done) {
      simpleParser(stream).then(({ subject, text, html, from }) => {
        const to = envelope.rcptTo.map(({ address }) => address).join();
        keep({ to, from: from.text, subject, text, html, link: /https?:\S+/.exec(text)[0] });
        done();
      }, done);
    },
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.server.address() as AddressInfo;
  const mailer = { smtp: { host: '127.0.0.1', port, pool: true }, from: 'Shop <shop@example.com>' };
  return Object.assign(state, { mailer, close: () => new Promise((resolve) => server.close(resolve)) });
}

/** Fastify's own setting is an argument of its constructor, which has run by now. */
function trustProxy(app) {
  const server = app.getHttpAdapter().getInstance();
  if (server.set) return server.set('trust proxy', true);
  server.addHook('onRequest', async (request) => {
    Object.defineProperty(request, 'ip', { value: request.headers['x-forwarded-for'] ?? request.ip });
  });
}

let serial = 0;

/** Names that no other test has used. */
export const someone = () => ({
  username: `reader${++serial}`,
  email: `mailbox${serial}@example.com`,
  password: PASSWORD,
});

export const tokenIn = (mail) => new URL(mail.link).searchParams.get('token');

/** Instances of one app with accounts. Each client that it makes has an address of its own, behind a trusted proxy. */
export async function startSite({ kind = mainKind, instances = 1, accounts = {}, smtp = false, ...app } = {}) {
  const database = app.database ?? (await createDatabase(kind));
  const inbox = [];
  const server = smtp ? await startSmtp((mail) => inbox.push(mail)) : undefined;
  const mailer = server?.mailer ?? { send: (mail) => void inbox.push(mail) };
  const options = { baseUrl: 'https://shop.example', mailer, password: CHEAP, ...accounts };
  const boot = () =>
    startApp({
      ...app,
      setup: (nest) => (trustProxy(nest), app.setup?.(nest)),
      database,
      imports: [AccountsModule.forRoot(options), ...(app.imports ?? [])],
      controllers: [SiteController, scriptedController(), ...(app.controllers ?? [])],
    });
  const apps = [];
  const close = async () => {
    await Promise.all(apps.map((instance) => instance.close()));
    await server?.close();
    if (!app.database) await database.drop();
  };
  try {
    while (apps.length < instances) apps.push(await boot());
  } catch (error) {
    await close();
    throw error;
  }

  const address = () => `10.0.${++serial >> 8}.${serial & 255}`;
  const site = {
    apps,
    database,
    smtp: server,
    inbox,
    close,
    service: apps[0].app.get(AccountsService),
    /** A script, which gets JSON. */
    client: (headers = {}) => apps[0].client({ accept: 'application/json', 'x-forwarded-for': address(), ...headers }),
    browser: (headers = {}) => site.client({ accept: 'text/html', ...headers }),
    /** The same client, on the last instance. */
    elsewhere: (client) => client.at(apps.at(-1).url),
    pass(milliseconds) {
      for (const { app } of apps) app.get(Clock).offset += milliseconds;
    },
    settle: () => Promise.all(apps.map(({ app }) => app.get(Background).finish())),
    /** Takes the mail for an address out of the inbox, once all that was begun has been sent. */
    async mailsTo(to) {
      await site.settle();
      const mails = inbox.filter((mail) => mail.to.toLowerCase() === to.toLowerCase());
      for (const mail of mails) inbox.splice(inbox.indexOf(mail), 1);
      return mails;
    },
    tokenFor: async (to) => tokenIn((await site.mailsTo(to)).at(-1)),
    /** Collects events of these types from all instances, from now on. */
    record(...types) {
      const seen = [];
      for (const { app } of apps) {
        for (const type of types) app.get(AccountEvents).on(type, (event) => seen.push({ type, ...event }));
      }
      return seen;
    },
    async account(fields = {}) {
      const person = { ...someone(), ...fields };
      return { ...person, id: (await site.service.create(person)).id };
    },
    tryLogin: ({ username, password }, more = {}, client = site.client()) =>
      client.post('/account/login', { login: username, password, ...more }),
    async login(person, more = {}, client = site.client()) {
      const { status, text } = await site.tryLogin(person, more, client);
      if (status >= 400) throw new Error(`The login was answered ${status}: ${text}`);
      return client;
    },
    /** The name of the account that the client is signed in to, as the last instance sees it. */
    whoIs: async (client) => (await site.elsewhere(client).get('/me', { accept: 'application/json' })).body.username,
  };
  return site;
}

/** The client as it is after its browser was closed: only the lasting cookie is left. */
export function restarted(client) {
  const copy = client.copy();
  copy.cookies.delete('sid');
  return copy;
}

export const refusal = ({ status, body }) => [status, body.code, ...Object.keys(body.errors ?? {})];
