import { ifValid, refuseUnknownFields, roles } from '../../core/input/fields.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { get, post, type Call, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { keyInput } from './key-input.js';
import { OwnKeys } from './own-keys.js';
import { PermissionChoices } from './permission-choices.js';

const access = 'member';
const precondition = ({ use }: Call): void => use(Confirmation).require();

const { string, time, list, object } = schema;
const optionalTime = { ...time, nullable: true };
const key = object({
  id: string,
  name: string,
  permissions: { ...list(string), nullable: true },
  createdAt: time,
  lastUsedAt: optionalTime,
  expiresAt: optionalTime,
});

export const keysAnswer = {
  ...object({ keys: list(key), expiredKeys: list(key), permissions: list(string) }),
  required: ['keys'],
};

/** A form that comes back has a list here, which `values` cannot hold. */
export const permissionsSentIn = ({ request }: Call): string[] | undefined =>
  ifValid(roles, (request.appRequest.body as { permissions?: unknown } | undefined)?.permissions);

const keysPage = get('keys', {
  access,
  summary: "The account's API keys",
  answer: keysAnswer,
  async handle(call) {
    const { use, account, request } = call;
    const permissions = await use(PermissionChoices).of(account(), request);
    const json = { ...(await use(OwnKeys).list(account().id)), permissions };
    return { page: 'keys', data: { ...json, chosenPermissions: permissionsSentIn(call) }, json };
  },
});

export const routes: Route[] = [
  keysPage,
  post('keys', {
    access,
    summary: 'Make an API key, which is shown only this once',
    input: keyInput,
    answer: object({ id: string, key: string }),
    form: keysPage,
    precondition,
    async handle({ use, account, request, texts }, input) {
      refuseUnknownFields(request.appRequest.body, keyInput, texts);
      const json = await use(OwnKeys).create(account(), input);
      return { page: 'keyCreated', data: { newKey: json.key }, json };
    },
  }),
  post('keys/:id/revoke', {
    access,
    summary: 'Revoke an API key',
    form: keysPage,
    precondition,
    async handle({ use, account, params, urls }) {
      const hasWorked = await use(OwnKeys).revoke(account(), params.id);
      return { to: urls.path('keys'), notice: hasWorked ? 'keyRevoked' : 'keyRemoved' };
    },
  }),
];
