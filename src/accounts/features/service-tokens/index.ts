import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import type { Refusals } from '../../core/texts/texts.js';
import { type Endpoint, jsonAnswer } from '../../core/web/endpoint.js';
import { SigningKeys } from '../signing-keys/signing-keys.js';
import { ServiceTokens } from './service-tokens.js';

const options = { serviceTokens: is.withDefault(is.boolean, false) };
const texts = { 'error.SERVICE_TOKEN_REFUSED': 'This way of being logged in cannot be passed on to another service.' };
const refusals = { SERVICE_TOKEN_REFUSED: [403] } satisfies Refusals;

declare module '../../core/contributions.js' {
  interface Contributions {
    serviceTokens: { options: typeof options; texts: typeof texts; refusals: typeof refusals };
  }
}

const jwks: Endpoint = {
  method: 'GET',
  path: 'jwks',
  handle: async ({ use }) => jsonAnswer(200, await use(SigningKeys).published('serviceToken')),
};

/** Signed tokens that tell the app's other services who a request is. */
export const serviceTokens: Feature = {
  uses: ['organizations', 'signingKeys', 'twoFactor'],
  options,
  texts,
  refusals,
  endpoints: [jwks],
  isOn: (settings) => settings.serviceTokens,
  services: [ServiceTokens],
  exports: [ServiceTokens],
};
