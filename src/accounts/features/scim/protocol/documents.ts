import { ScimError } from './scim-error.js';
import { NAME_PARTS } from './user-attributes.js';

// What SCIM's answers look like, and what this server says of itself.

export const MAX_RESULTS = 200;

const CORE = 'urn:ietf:params:scim:schemas:core:2.0';
const MESSAGES = 'urn:ietf:params:scim:api:messages:2.0';

type ResourceType = 'User' | 'Group';

/** A user or a group as it is stored. */
export interface Resource<Attributes> {
  readonly id: string;
  readonly attributes: Attributes;
  readonly createdAt: number;
  readonly updatedAt: number;
}

export const errorDocument = ({ status, scimType, message }: ScimError): object => ({
  schemas: [`${MESSAGES}:Error`],
  status: String(status),
  scimType,
  detail: message,
});

export const listDocument = (all: readonly object[], totalResults = all.length, startIndex = 1): object => ({
  schemas: [`${MESSAGES}:ListResponse`],
  totalResults,
  startIndex,
  itemsPerPage: all.length,
  Resources: all,
});

export const resourceDocument = (
  base: string,
  type: ResourceType,
  { id, attributes, createdAt, updatedAt }: Resource<object>,
) => ({
  schemas: [`${CORE}:${type}`],
  id,
  ...attributes,
  meta: {
    resourceType: type,
    created: new Date(createdAt),
    lastModified: new Date(updatedAt),
    location: `${base}/${type}s/${id}`,
  },
});

const unsupported = { supported: false };

export const configDocument = (base: string): object => ({
  schemas: [`${CORE}:ServiceProviderConfig`],
  patch: { supported: true },
  filter: { supported: true, maxResults: MAX_RESULTS },
  bulk: { ...unsupported, maxOperations: 0, maxPayloadSize: 0 },
  changePassword: unsupported,
  sort: unsupported,
  etag: unsupported,
  authenticationSchemes: [
    { type: 'oauthbearertoken', name: 'Bearer token', description: "An organization's SCIM token", primary: true },
  ],
  meta: { resourceType: 'ServiceProviderConfig', location: `${base}/ServiceProviderConfig` },
});

const TYPES = ['User', 'Group'] as const;

export const typeDocuments = (base: string) =>
  TYPES.map((id) => ({
    schemas: [`${CORE}:ResourceType`],
    id,
    name: id,
    endpoint: `/${id}s`,
    schema: `${CORE}:${id}`,
    meta: { resourceType: 'ResourceType', location: `${base}/ResourceTypes/${id}` },
  }));

const attribute = (name: string, more: object = {}): object => ({
  name,
  type: 'string',
  multiValued: false,
  required: false,
  caseExact: false,
  mutability: 'readWrite',
  returned: 'default',
  uniqueness: 'none',
  ...more,
});

const complex = (name: string, multiValued: boolean, subAttributes: object[]): object =>
  attribute(name, { type: 'complex', multiValued, subAttributes });

const naming = { required: true, uniqueness: 'server' };

const attributesOf = (type: ResourceType): object[] =>
  type === 'Group'
    ? [attribute('displayName', naming), complex('members', true, [attribute('value', { mutability: 'immutable' })])]
    : [
        attribute('userName', naming),
        attribute('displayName'),
        attribute('title'),
        attribute('active', { type: 'boolean' }),
        complex(
          'name',
          false,
          NAME_PARTS.map((part) => attribute(part)),
        ),
        complex('emails', true, [attribute('value'), attribute('type'), attribute('primary', { type: 'boolean' })]),
      ];

export const schemaDocuments = (base: string) =>
  TYPES.map((name) => ({
    schemas: [`${CORE}:Schema`],
    id: `${CORE}:${name}`,
    name,
    attributes: attributesOf(name),
    meta: { resourceType: 'Schema', location: `${base}/Schemas/${CORE}:${name}` },
  }));
