import type { SessionRequest } from '../../core/session-port.js';
import type { Secret } from './remembered-logins.js';

export const COOKIE = 'remember';

export const secretsIn = (request: SessionRequest): Secret[] =>
  request.cookies.get(COOKIE).flatMap((value) => {
    const [, series, token] = /^([\w-]{22})\.([\w-]{43})$/.exec(value) ?? [];
    return series && token ? [{ series, token }] : [];
  });
