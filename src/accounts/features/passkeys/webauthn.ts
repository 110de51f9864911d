import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { messageOf } from '../../../errors.js';
import { isRecord } from '../../../options/checks.js';
import type { Account } from '../../core/account/account.js';
import { SessionRequest } from '../../core/session-port.js';
import type { AccountSettings } from '../../core/settings.js';
import { CHALLENGE_LIFETIME } from './challenges.js';
import type { PublicKey, StoredPasskey } from './passkey-table.js';
import { relyingParty } from './relying-party.js';

/** ES256, EdDSA and RS256. */
const ALGORITHMS = [-7, -8, -257];
const TRANSPORTS = ['ble', 'cable', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'];
const MAX_ID_BYTES = 1023;

/** Why a browser's answer is no good. It is never a failure of ours. */
export class BadCredential extends Error {}

/** A browser's answer, of which nothing has been verified yet. */
interface Answer {
  readonly credentialId: string;
  readonly challenge: string;
  readonly origin: unknown;
  readonly json: unknown;
}

const toBytes = (text: string) => new Uint8Array(Buffer.from(text, 'base64url'));
const toText = (bytes: string | Uint8Array): string => Buffer.from(bytes).toString('base64url');

const describe = ({ credentialId, transports }: PublicKey) => ({ type: 'public-key', id: credentialId, transports });

export const creationOptions = (settings: AccountSettings, account: Account, challenge: string, own: PublicKey[]) => ({
  challenge,
  rp: { id: relyingParty(settings).rpId, name: settings.siteName },
  user: { id: toText(account.id), name: account.username, displayName: account.username },
  pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
  excludeCredentials: own.map(describe),
  authenticatorSelection: { residentKey: 'required', requireResidentKey: true, userVerification: 'preferred' },
  attestation: 'none',
  timeout: CHALLENGE_LIFETIME / 2,
});

export const requestOptions = (settings: AccountSettings, challenge: string, allowed: PublicKey[]) => ({
  challenge,
  rpId: relyingParty(settings).rpId,
  allowCredentials: allowed.map(describe),
  userVerification: 'preferred',
  timeout: CHALLENGE_LIFETIME / 2,
});

function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

export function readAnswer(text: string): Answer {
  const json = parseObject(text);
  const { clientDataJSON } = isRecord(json.response) ? json.response : {};
  const clientData = typeof clientDataJSON === 'string' ? Buffer.from(clientDataJSON, 'base64url').toString() : '';
  const { challenge, origin, crossOrigin } = parseObject(clientData);
  if (typeof json.id !== 'string' || typeof challenge !== 'string') {
    throw new BadCredential("It is not what the browser's toJSON() gives.");
  }
  // The library lets this pass where the browser does not name the framing site.
  if (crossOrigin) throw new BadCredential('It was made in a frame on another site.');
  return { credentialId: json.id, challenge, origin, json };
}

/** The challenge is taken as the answer names it. The caller has to spend it. */
function expectations(settings: AccountSettings, { challenge, origin }: Answer) {
  const { rpId, origins } = relyingParty(settings);
  if (!origins.includes(origin as string)) {
    SessionRequest.current()?.warnOnce(
      `A passkey was refused, as its page is not at ${origins.join(' or ')}. If the page is yours, add it to "passkeys.origins".`,
    );
  }
  return { expectedChallenge: challenge, expectedOrigin: origins, expectedRPID: rpId, requireUserVerification: false };
}

function asBadCredential(cause: unknown): never {
  throw new BadCredential(messageOf(cause), { cause });
}

/**
 * We ask for no attestation, but some devices send one. The library must not see it, as for a certificate it would
 * fetch a revocation list from a URL that the sender names.
 */
async function withoutStatement(json: RegistrationResponseJSON): Promise<RegistrationResponseJSON> {
  const { decodeAttestationObject, isoCBOR } = await import('@simplewebauthn/server/helpers');
  const authData = decodeAttestationObject(toBytes(json.response.attestationObject)).get('authData');
  const plain = new Map(Object.entries({ fmt: 'none', attStmt: new Map<string, never>(), authData }));
  return { ...json, response: { ...json.response, attestationObject: toText(isoCBOR.encode(plain)) } };
}

export async function verifyCreation(settings: AccountSettings, answer: Answer): Promise<PublicKey> {
  const { verifyRegistrationResponse } = await import('@simplewebauthn/server');
  const verify = async (): Promise<PublicKey> => {
    const response = await withoutStatement(answer.json as RegistrationResponseJSON);
    const options = { ...expectations(settings, answer), response, supportedAlgorithmIDs: ALGORITHMS };
    const { credential, userVerified = false } = (await verifyRegistrationResponse(options)).registrationInfo ?? {};
    if (!credential) throw new Error('The signature is wrong.');
    if (credential.id !== answer.credentialId || toBytes(credential.id).length > MAX_ID_BYTES) {
      throw new Error('The credential id is wrong or too long.');
    }
    const given: unknown[] = Array.isArray(credential.transports) ? credential.transports : [];
    const transports = TRANSPORTS.filter((name) => given.includes(name));
    const publicKey = toText(credential.publicKey);
    return {
      credentialId: credential.id,
      publicKey,
      transports,
      signCount: credential.counter,
      uvInitialized: userVerified,
    };
  };
  return verify().catch(asBadCredential);
}

export async function verifyAssertion(settings: AccountSettings, answer: Answer, passkey: StoredPasskey) {
  const { verifyAuthenticationResponse } = await import('@simplewebauthn/server');
  const response = answer.json as AuthenticationResponseJSON;
  const { userHandle } = response.response;
  if (userHandle && userHandle !== toText(passkey.accountId)) throw new BadCredential('It names another account.');
  const credential = { id: passkey.credentialId, publicKey: toBytes(passkey.publicKey), counter: passkey.signCount };
  const options = { ...expectations(settings, answer), response, credential };
  const { verified, authenticationInfo } = await verifyAuthenticationResponse(options).catch(asBadCredential);
  if (!verified) throw new BadCredential('The signature is wrong.');
  return { signCount: authenticationInfo.newCounter, userVerified: authenticationInfo.userVerified };
}
