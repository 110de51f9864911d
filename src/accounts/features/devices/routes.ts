import { optional, trimmed } from '../../core/input/fields.js';
import { bodyField } from '../../core/session-port.js';
import { prefersPage } from '../../core/web/replies.js';
import { get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Credentials } from '../password/credentials.js';
import { deviceNamer } from './device-name.js';
import { pageInput, pageOf, pageToShow } from './device-pages.js';
import { Devices } from './devices.js';
import { NotMe } from './not-me.js';

const { string, boolean, time } = schema;

const always = {
  handle: string,
  current: boolean,
  remembered: boolean,
  createdAt: time,
  lastUsedAt: time,
  address: string,
  userAgent: string,
};
const device = {
  ...schema.object({
    ...always,
    deviceBound: { ...boolean, description: 'Only with `deviceBinding`' },
    actorId: { ...string, description: 'Only for an impersonation: the admin' },
  }),
  required: Object.keys(always),
};

/** The properties of an answer that has a page of devices. */
export const pageOfDevices = { sessions: schema.list(device), next: { ...string, nullable: true } };

const devicesPage = get('sessions', {
  access: 'member',
  summary: "The account's devices, a page at a time",
  input: pageInput,
  answer: { ...schema.object(pageOfDevices), required: ['sessions'] },
  async handle({ use, account, request, texts }, { after }) {
    const all = await use(Devices).list(account());
    if (!prefersPage(request.req)) return { page: 'sessions', json: pageOf(all, after) };
    const { sessions: devices, next: nextDevices, deviceCursors } = pageToShow(all, after);
    return { page: 'sessions', data: { devices, nextDevices, deviceCursors, deviceName: await deviceNamer(texts) } };
  },
});

const afterRevoke = ({ session, urls, values: { after } }: Call): Outcome => ({
  to: session.userId ? urls.path('sessions', { after }) : urls.path('login'),
  notice: 'revoked',
});

const notMePage = get('sessions/not-me', {
  access: 'member',
  summary: 'The form that shuts an intruder out',
  handle: () => ({ page: 'notMe' }),
});

export const routes: Route[] = [
  devicesPage,
  notMePage,
  post('sessions/revoke', {
    access: 'member',
    summary: 'Log out the device with this handle, or without one all others',
    input: (use) => ({ handle: optional(trimmed), currentPassword: use(Credentials).currentPassword }),
    form: devicesPage,
    async handle(call, { handle, currentPassword }) {
      const { use, session, texts } = call;
      const account = call.account();
      const { appRequest } = call.request;
      if (bodyField(appRequest, 'mustChoose') && bodyField(appRequest, 'handle') === undefined)
        throw texts.refuse('INVALID_INPUT', { text: 'invalid.noDevice' });
      await use(Credentials).confirmStep(account, currentPassword);
      if (handle === undefined) await use(Devices).revokeAll(account.id, session.handle);
      else if (handle === session.handle) await session.logout();
      else if (!(await use(Devices).revoke(account.id, handle))) throw texts.refuse('SESSION_NOT_FOUND');
      return afterRevoke(call);
    },
  }),
  post('sessions/not-me', {
    access: 'member',
    summary: 'End all other sessions, and every trusted browser, API key and connected app',
    input: (use) => ({ currentPassword: use(Credentials).currentPassword }),
    form: notMePage,
    async handle({ use, account, urls }, { currentPassword }) {
      const member = account();
      await use(Credentials).confirmStep(member, currentPassword);
      await use(NotMe).revokeAccess(member);
      return { to: urls.path('sessions/review'), notice: 'accessRevoked' };
    },
  }),
  get('sessions/review', {
    access: 'member',
    summary: 'The ways into the account that were added lately',
    answer: schema.object({
      additions: schema.list(schema.object({ kind: string, label: string, addedAt: time, url: string })),
    }),
    async handle({ use, account }) {
      const json = { additions: await use(NotMe).recentAdditions(account()) };
      return { page: 'review', data: json, json };
    },
  }),
];
