import { described, optional, textUpTo } from '../../core/input/fields.js';
import { wantsPage } from '../../core/session-port.js';
import type { Call, Redirect } from '../../core/web/route.js';

/** A provider's codes and tokens are longer than what people type. */
export const longText = (value: unknown): string => textUpTo(16_384, value);

export const fromProvider = optional(described((value: unknown) => longText(value), { isSecret: true }));

export const callbackInput = {
  state: fromProvider,
  code: fromProvider,
  iss: fromProvider,
  error: fromProvider,
  error_description: fromProvider,
};

export const withoutUndefined = (fields: Record<string, string | undefined>): Record<string, string> =>
  Object.fromEntries(Object.entries(fields).filter((entry): entry is [string, string] => entry[1] !== undefined));

/** A browser that comes from the provider brings no Strict cookie, so a page of ours sends it to `route` once more. */
export function detourForCookies(
  { request, urls }: Call,
  route: string,
  { forwarded, ...fields }: Record<string, string | undefined>,
): Redirect | undefined {
  if (forwarded || !request.cookies.areStrict || !wantsPage(request.req)) return undefined;
  return { to: urls.path(route, { ...fields, forwarded: '1' }), viaPage: true };
}
