import { choice, optional, trimmed } from '../../../core/input/fields.js';
import * as schema from '../../../core/web/schema.js';

const { string, boolean, time, list, object } = schema;
const maybe = { ...string, nullable: true };

export const apiTag = 'OAuth';

export const decisionInput = { decision: choice(['allow', 'deny'] as const), organization: optional(trimmed) };

export const organizationAnswer = object({ id: string, slug: string, name: string });

export const consentAnswer = object({
  client: object({ name: string, verified: boolean, host: maybe }),
  destination: maybe,
  scopes: list(object({ name: string, description: string })),
  organizations: list(organizationAnswer),
  organization: maybe,
  hasAccess: boolean,
  expiresAt: time,
});
