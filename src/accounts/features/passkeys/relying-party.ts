import { isIP } from 'node:net';
import { Logger } from '@nestjs/common';
import * as is from '../../../options/checks.js';
import { invalidOption } from '../../../options/checks.js';
import type { AccountSettings } from '../../core/settings.js';

const isOrigin = (value: unknown): boolean =>
  typeof value === 'string' &&
  (/^android:apk-key-hash:[\w-]+$/.test(value) || (URL.canParse(value) && new URL(value).origin === value));

const details = is.shape({
  rpId: is.optional(is.matching(/^[a-z\d-]+(\.[a-z\d-]+)*$/, "a domain in lower case, such as 'example.com'")),
  origins: is.optional(
    is.listOf(is.expecting<string>("an origin with no path, such as 'https://example.com'", isOrigin)),
  ),
});

export const options = {
  passkeys: (value: unknown = false, name: string) =>
    value === false ? undefined : details(value === true ? {} : value, name),
};

/** WebAuthn's name for the site. */
export function relyingParty({ passkeys, baseUrl }: AccountSettings): { rpId: string; origins: string[] } {
  return { rpId: passkeys?.rpId ?? baseUrl.hostname, origins: passkeys?.origins ?? [baseUrl.origin] };
}

export function checkSettings({ passkeys, baseUrl: { hostname } }: AccountSettings): void {
  const { rpId = hostname, origins } = passkeys ?? {};
  if (origins?.length === 0) throw invalidOption('passkeys.origins', 'must hold at least one origin.');
  if (passkeys && isIP(rpId.replace(/^\[|\]$/g, ''))) {
    new Logger('Latchkey').warn(
      'Browsers refuse passkeys on an IP address. Use a name such as localhost in "baseUrl".',
    );
  }
  if (origins || `.${hostname}`.endsWith(`.${rpId}`)) return;
  throw invalidOption('passkeys.rpId', `must be "${hostname}" or a domain above it, or browsers refuse every passkey.`);
}
