import { askingFor, checkPermissionNames } from '../../core/session-port.js';

/**
 * Opens a route to access tokens that have all of these scopes, and to anyone who is signed in. No user: 401. A scope is
 * missing: 403. A route without it takes no access token.
 *
 * @example
 * @Scopes('projects:read') @Post('mcp') handle(@CurrentUser() user: Account) {}
 */
export function Scopes(...scopes: string[]): ClassDecorator & MethodDecorator {
  checkPermissionNames(scopes, '@Scopes');
  return askingFor('scopes', scopes);
}
