import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

const sha256 = (data) => createHash('sha256').update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString('base64url');
const cbor = (entries) => Buffer.from(isoCBOR.encode(new Map(entries)));
const number = (value, length) => Buffer.from(value.toString(16).padStart(length * 2, '0'), 'hex');
const [PRESENT, VERIFIED, HAS_KEY] = [1, 4, 64];

/** One passkey in software, for what a browser's virtual authenticator cannot be made to do. */
export class Authenticator {
  private readonly keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  private userHandle;

  constructor(readonly id = randomBytes(16)) {}

  create({ challenge, rp, user }, { format = 'none', statement = [], ...more } = {}) {
    this.userHandle = user.id;
    const { x, y } = this.keys.publicKey.export({ format: 'jwk' });
    const [bytesOfX, bytesOfY] = [x, y].map((it) => new Uint8Array(Buffer.from(it, 'base64url')));
    const key = cbor(Object.entries({ 1: 2, 3: -7, '-1': 1, '-2': bytesOfX, '-3': bytesOfY }).map(([k, v]) => [+k, v]));
    const attested = Buffer.concat([Buffer.alloc(16), number(this.id.length, 2), this.id, key]);
    const { data, clientData, signature } = this.signed('create', challenge, rp.id, more, attested);
    const selfSigned = format === 'packed' ? Object.entries({ alg: -7, sig: new Uint8Array(signature) }) : [];
    const attestation = {
      fmt: format,
      attStmt: new Map([...selfSigned, ...statement]),
      authData: new Uint8Array(data),
    };
    return this.answer(clientData, { attestationObject: text(cbor(Object.entries(attestation))), transports: ['usb'] });
  }

  get({ challenge, rpId }, more = {}) {
    const { data, clientData, signature } = this.signed('get', challenge, rpId, more);
    const { userHandle } = this;
    return this.answer(clientData, { authenticatorData: text(data), signature: text(signature), userHandle });
  }

  private signed(type, challenge, ownRpId, more, attested = Buffer.alloc(0)) {
    const { verified = true, count = 0, rpId = ownRpId, ...client } = more;
    const flags = PRESENT | (verified ? VERIFIED : 0) | (attested.length > 0 ? HAS_KEY : 0);
    const data = Buffer.concat([sha256(rpId), number(flags, 1), number(count, 4), attested]);
    const clientData = JSON.stringify({
      type: `webauthn.${type}`,
      challenge,
      origin: 'https://shop.example',
      ...client,
    });
    const signature = sign('sha256', Buffer.concat([data, sha256(clientData)]), this.keys.privateKey);
    return { data, clientData, signature };
  }

  private answer(clientData, parts) {
    const [id, response] = [text(this.id), { clientDataJSON: text(clientData), ...parts }];
    return { id, rawId: id, type: 'public-key', response, clientExtensionResults: {} };
  }
}
