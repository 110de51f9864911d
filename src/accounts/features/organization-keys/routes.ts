import { refuseUnknownFields } from '../../core/input/fields.js';
import type { Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { keyInput } from '../api-keys/key-input.js';
import { keysAnswer, permissionsSentIn } from '../api-keys/routes.js';
import { coversAll, OrganizationRoles } from '../organizations/roles.js';
import { getInOrganization, postInOrganization } from '../organizations/route.js';
import { OrganizationKeys } from './organization-keys.js';

const keysPage = getInOrganization('keys', {
  role: 'admin',
  tab: { order: 40, label: 'keys.title' },
  summary: "An organization's API keys",
  answer: keysAnswer,
  async handle(call) {
    const { use, organization, roles, frame } = call;
    const known = use(OrganizationRoles);
    const permissions = known.permissionNames().filter((name) => coversAll(known.grantsOf(roles), [name]));
    const json = { ...(await use(OrganizationKeys).list(organization.id)), permissions };
    return { page: 'organizationKeys', data: { ...frame, ...json, chosenPermissions: permissionsSentIn(call) }, json };
  },
});

export const routes: Route[] = [
  keysPage,
  postInOrganization('keys', {
    role: 'admin',
    summary: 'Make an API key of an organization, which is shown only this once',
    input: keyInput,
    answer: schema.object({ id: schema.string, key: schema.string }),
    form: keysPage,
    needsConfirmation: true,
    async handle({ use, organization, by, frame, request, texts }, input) {
      refuseUnknownFields(request.appRequest.body, keyInput, texts);
      const json = await use(OrganizationKeys).create(organization.id, input, by);
      return { page: 'organizationKeyCreated', data: { ...frame, newKey: json.key }, json };
    },
  }),
  postInOrganization('keys/:id/revoke', {
    role: 'admin',
    summary: 'Revoke an API key of an organization',
    form: keysPage,
    needsConfirmation: true,
    async handle({ use, organization, params, by, pathTo }) {
      const hasWorked = await use(OrganizationKeys).revoke(organization.id, params.id, by);
      return { to: pathTo('keys'), notice: hasWorked ? 'keyRevoked' : 'keyRemoved' };
    },
  }),
];
