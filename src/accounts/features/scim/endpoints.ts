import type { Endpoint } from '../../core/web/endpoint.js';
import { type ScimGroup, ScimGroupRows } from './group-rows.js';
import { ScimGroups } from './groups.js';
import {
  MAX_RESULTS,
  configDocument,
  listDocument,
  resourceDocument,
  schemaDocuments,
  typeDocuments,
} from './protocol/documents.js';
import { parseFilter } from './protocol/filter.js';
import { operationsOfPatch, operationsOfResource } from './protocol/operations.js';
import { ScimError, invalidValue, notFound } from './protocol/scim-error.js';
import { selected } from './protocol/selection.js';
import type { ListQuery } from './resource-rows.js';
import { SCIM_PATH, SCIM_TYPE, type ScimCall, ScimRequests, type ScimWork, answerError } from './scim-requests.js';
import { type ScimUser, ScimUserRows } from './user-rows.js';
import { ScimUsers } from './users.js';

/** A page of groups ends early once it has listed this many members. */
const MEMBERS_IN_PAGE = 10_000;

const endpoint = (method: Endpoint['method'], path: string, work: ScimWork): Endpoint => ({
  method,
  path: `${SCIM_PATH}/${path}`,
  bodyType: SCIM_TYPE,
  handle: (call) => call.use(ScimRequests).serve({ method, path }, call, work),
  refuse: answerError,
});

function listQuery({ query }: ScimCall): ListQuery {
  const number = (name: string, usual: number, least: number, most: number): number => {
    const given = query(name) ?? '';
    if (!/^(-?\d+)?$/.test(given)) throw invalidValue(`"${name}" must be a whole number.`);
    return given === '' ? usual : Math.min(Math.max(Number(given), least), most);
  };
  const filter = query('filter');
  return {
    filter: filter === undefined ? undefined : parseFilter(filter),
    startIndex: number('startIndex', 1, 1, 2 ** 31),
    count: number('count', 100, 0, MAX_RESULTS),
  };
}

const userDocument = ({ base, isWanted }: ScimCall, user: ScimUser): object =>
  selected(resourceDocument(base, 'User', user), isWanted);

async function groupDocument({ use, base, isWanted }: ScimCall, group: ScimGroup) {
  const ids = isWanted('members') ? await use(ScimGroupRows).membersOf(group.id) : undefined;
  return { ...selected(resourceDocument(base, 'Group', group), isWanted), members: ids?.map((value) => ({ value })) };
}

async function listUsers(call: ScimCall): Promise<object> {
  const query = listQuery(call);
  // Entra asks whether a user has a certain manager before it sets one. None is kept.
  if (query.filter?.some(({ attribute }) => /(^|:)manager(\.value)?$/.test(attribute))) return listDocument([]);
  const { found, total } = await call.use(ScimUserRows).list(call.directory.organizationId, query);
  const documents = found.map((user) => userDocument(call, user));
  return listDocument(documents, total, query.startIndex);
}

function refuseUnknown({ kind }: ScimCall): never {
  if (kind === 'Me' || kind === 'Bulk') throw new ScimError(501, `This server does not offer "${kind}".`);
  throw new ScimError(404, 'There is no such endpoint, or it does not take this method.');
}

async function listGroups(call: ScimCall): Promise<object> {
  const rows = call.use(ScimGroupRows);
  const query = listQuery(call);
  // Entra asks whether one group has a member.
  const asked = query.filter?.filter(({ attribute }) => ['members', 'members.value'].includes(attribute)) ?? [];
  const filter = query.filter?.filter((it) => !asked.includes(it));
  if (asked.length > 0 && !filter?.some(({ attribute }) => ['id', 'displayname'].includes(attribute)))
    throw new ScimError(400, 'A filter by "members" must also name the "id" of a group.', 'invalidFilter');
  const { found, total } = await rows.list(call.directory.organizationId, { ...query, filter });
  const documents = [];
  let listed = 0;
  for (const group of found) {
    for (const { value } of asked) if (!(await rows.hasMember(group.id, value))) return listDocument([]);
    if (listed >= MEMBERS_IN_PAGE) break;
    const document = await groupDocument(call, group);
    listed += document.members?.length ?? 0;
    documents.push(document);
  }
  return listDocument(documents, total, query.startIndex);
}

const selfDescription = (path: string, documents: (base: string) => { id: string }[]): Endpoint[] => [
  endpoint('GET', path, ({ base }) => listDocument(documents(base))),
  endpoint(
    'GET',
    `${path}/:id`,
    ({ base, id }) => documents(base).find((it) => it.id === id) ?? Promise.reject(notFound('resource')),
  ),
];

export const endpoints: Endpoint[] = [
  endpoint('GET', 'ServiceProviderConfig', ({ base }) => configDocument(base)),
  ...selfDescription('ResourceTypes', typeDocuments),
  ...selfDescription('Schemas', schemaDocuments),

  endpoint('GET', 'Users', listUsers),
  endpoint('GET', 'Users/:id', async (call) => {
    const user = await call.use(ScimUserRows).find(call.directory.organizationId, call.id);
    if (!user) throw notFound('user');
    return userDocument(call, user);
  }),
  endpoint('POST', 'Users', async (call) =>
    userDocument(call, await call.use(ScimUsers).create(call.directory, operationsOfResource(call.body))),
  ),
  endpoint('PUT', 'Users/:id', async (call) =>
    userDocument(
      call,
      await call.use(ScimUsers).change(call.directory, call.id, operationsOfResource(call.body), true),
    ),
  ),
  endpoint('PATCH', 'Users/:id', async (call) =>
    userDocument(call, await call.use(ScimUsers).change(call.directory, call.id, operationsOfPatch(call.body), false)),
  ),
  endpoint('DELETE', 'Users/:id', ({ use, directory, id }) => use(ScimUsers).remove(directory, id)),

  endpoint('GET', 'Groups', listGroups),
  endpoint('GET', 'Groups/:id', async (call) =>
    groupDocument(call, await call.use(ScimGroups).require(call.directory.organizationId, call.id)),
  ),
  endpoint('POST', 'Groups', async (call) =>
    groupDocument(call, await call.use(ScimGroups).create(call.directory, operationsOfResource(call.body))),
  ),
  endpoint('PUT', 'Groups/:id', async (call) =>
    groupDocument(
      call,
      await call.use(ScimGroups).change(call.directory, call.id, operationsOfResource(call.body), true),
    ),
  ),
  // Its answer would have to list every member.
  endpoint('PATCH', 'Groups/:id', async ({ use, directory, id, body }) => {
    await use(ScimGroups).change(directory, id, operationsOfPatch(body), false);
  }),
  endpoint('DELETE', 'Groups/:id', ({ use, directory, id }) => use(ScimGroups).remove(directory, id)),

  // Express and Fastify have no wildcard in common.
  ...[':kind', ':kind/:id', ':kind/:id/:part'].map((path) => endpoint('ALL', path, refuseUnknown)),
];
