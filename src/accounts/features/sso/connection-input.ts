import { type Field, choice, described, optional, secret, textUpTo, trimmed } from '../../core/input/fields.js';
import type { ConnectionSettings } from './connection.js';

const MAX_METADATA = 90_000;

const metadata = (value: unknown): string => textUpTo(MAX_METADATA, value).trim();

/** Only the fields of the chosen type are read. */
const forType = <T>(type: ConnectionSettings['type'], read: Field<T>): Field<T | undefined> =>
  described((value, context) => (context.earlier.type === type ? read(value, context) : undefined), optional(read));

export const connectionInput = {
  type: choice(['oidc', 'saml'] as const),
  issuer: forType('oidc', trimmed),
  clientId: forType('oidc', trimmed),
  clientSecret: forType(
    'oidc',
    described((value: unknown) => trimmed(value), secret),
  ),
  metadata: forType('saml', metadata),
};
