import { optional, trimmed } from '../../core/input/fields.js';
import { bodyField } from '../../core/session-port.js';
import { prefersPage } from '../../core/web/replies.js';
import { get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Credentials } from '../password/credentials.js';
import { deviceNamer } from './device-name.js';
import { pageInput, pageOf, pageToShow } from './device-pages.js';
import { Devices } from './devices.js';

const { string, boolean, time } = schema;

const always = {
  ...{ handle: string, current: boolean, remembered: boolean },
  ...{ createdAt: time, lastUsedAt: time, address: string, userAgent: string },
};
const device = {
  ...schema.object({ ...always, actorId: { ...string, description: 'Only for an impersonation: the admin' } }),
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

export const routes: Route[] = [
  devicesPage,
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
];
