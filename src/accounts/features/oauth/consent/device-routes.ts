import { trimmed } from '../../../core/input/fields.js';
import { type Call, type Route, get, post } from '../../../core/web/route.js';
import * as schema from '../../../core/web/schema.js';
import { ClientRows } from '../clients/client-rows.js';
import { DeviceCodes } from '../grants/device-codes.js';
import { Grants } from '../grants/grants.js';
import { Consents } from './consents.js';
import { apiTag, consentAnswer, decisionInput } from './fields.js';

const ofMember = { access: 'member', apiTag, allowsConfined: true } as const;

const handleOf = ({ request }: Call): string => request.meta?.handle ?? '';

async function enteredBy(call: Call, userCode: string) {
  const devices = call.use(DeviceCodes);
  const entered = await devices.requireEntered(userCode, handleOf(call));
  const client = await call.use(ClientRows).find(entered.clientId);
  if (!client) throw devices.unknownCode();
  return { ...entered, client };
}

const codePage = get('oauth/device', {
  ...ofMember,
  summary: 'The form for the code that a device shows. `user_code` in the query fills it in',
  handle: () => ({ page: 'oauthDevice' }),
});

const consentPage = get('oauth/device/consent', {
  ...ofMember,
  summary: 'What the device asks for, whose code this session has entered',
  input: { user_code: trimmed },
  answer: schema.object({ consent: consentAnswer }),
  form: codePage,
  async handle(call, fields) {
    const consent = await call.use(Consents).describe(call, await enteredBy(call, fields.user_code));
    const data = { consent, consentForm: { route: 'oauth/device/consent', fields } };
    return { page: 'oauthConsent', data, json: { consent } };
  },
});

export const deviceRoutes: Route[] = [
  codePage,
  consentPage,
  post('oauth/device', {
    ...ofMember,
    summary: 'Enter the code that a device shows, and learn what it asks for',
    input: { user_code: trimmed },
    answer: schema.object({ consent: consentAnswer }),
    form: codePage,
    async handle(call, fields) {
      const { use, account, urls, values } = call;
      await use(DeviceCodes).enter(fields.user_code, account().id, handleOf(call));
      const consent = await use(Consents).describe(call, await enteredBy(call, fields.user_code));
      return {
        to: urls.path('oauth/device/consent', { ...fields, organization: values.organization }),
        json: { consent },
      };
    },
  }),
  post('oauth/device/consent', {
    ...ofMember,
    summary: 'Allow or deny what the device asks for',
    input: { user_code: trimmed, ...decisionInput },
    form: consentPage,
    async handle(call, { user_code: userCode, decision, organization }) {
      const { use, urls } = call;
      const entered = await enteredBy(call, userCode);
      if (decision === 'deny') {
        await use(DeviceCodes).decide(entered, handleOf(call), null);
        return { to: urls.path('apps'), notice: 'deviceDenied' };
      }
      const pageWith = (id: string): string =>
        urls.path('oauth/device/consent', { user_code: userCode, organization: id });
      const { account, grant } = await use(Consents).grantFor(call, entered, pageWith, organization);
      await use(Grants).add(
        account,
        entered.client,
        grant,
        (tx) => use(DeviceCodes).decide(entered, handleOf(call), grant.id, tx),
        { isDevice: true },
      );
      return { to: urls.path('apps'), notice: 'deviceAllowed' };
    },
  }),
];
