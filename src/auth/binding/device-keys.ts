import type { JWK } from 'jose';
import { NEVER } from '../../session/clock.js';
import type { Engine } from '../../session/engine.js';
import { sha256 } from '../../session/ids.js';
import { Damaged } from '../../session/records/damage.js';
import type { Binding } from '../../session/records/stored-session.js';
import type { SessionRecord } from '../../stores/session-store.js';
import { PROOF_LIFETIME } from './device-cookies.js';

/** What a browser has registered. The names are part of the stored format. */
export interface DeviceKey extends Binding {
  readonly publicKey: JWK;
  /** The browser's name for the registration. */
  readonly identifier: string;
  /** The time of the last challenge that was signed. Each works once. */
  readonly signedAt: number;
  /** For how long the browser may stay away before the key is forgotten. */
  readonly pause: number;
}

export interface StoredDeviceKey extends DeviceKey {
  /** Of its record. */
  readonly version: number;
}

// No session id has a space, so these keys meet no session's.
export const deviceKeyOf = (id: string): string => sha256(`device ${id}`);

/**
 * The devices' keys, in the session store. They are records of their own, because a browser that follows a link from
 * another site signs without sending its cookies, and a remembered one has no session.
 */
export class DeviceKeys {
  constructor(private readonly engine: Engine) {}

  async find(key: string): Promise<StoredDeviceKey | undefined> {
    const { store, envelope, clock } = this.engine;
    const record = await store.load(key);
    if (!record || record.expiresAt <= clock.now()) return undefined;
    try {
      return { ...envelope.open<DeviceKey>(key, record.payload).header, version: record.version };
    } catch (error) {
      if (error instanceof Damaged) return undefined;
      throw error;
    }
  }

  async add(device: DeviceKey): Promise<void> {
    await this.engine.store.create(this.encode({ ...device, version: 1 }));
  }

  /** Stores the change and extends the record. Gives `false` if the record has gone, or `edit` gives nothing. */
  async change(
    device: StoredDeviceKey,
    edit: (current: DeviceKey) => Partial<DeviceKey> | undefined,
  ): Promise<boolean> {
    for (let current: StoredDeviceKey | undefined = device; current; current = await this.find(device.key)) {
      const changes = edit(current);
      if (!changes) return false;
      if (await this.engine.store.update(this.encode({ ...current, ...changes, version: current.version + 1 })))
        return true;
    }
    return false;
  }

  private encode({ version, ...device }: StoredDeviceKey): SessionRecord {
    const { envelope, clock } = this.engine;
    const { key, pause } = device;
    const expiresAt = Math.ceil(Math.min(clock.now() + PROOF_LIFETIME + pause, NEVER));
    return { key, version, owner: null, marker: true, expiresAt, payload: envelope.seal(key, device) };
  }
}
