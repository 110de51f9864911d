import { SessionTelemetry } from '../../telemetry/session-telemetry.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import { SessionRecords, type Found } from './session-records.js';
import type { Edit, SessionContents, StoredSession } from './stored-session.js';

/** What the option `telemetry` adds to the engine. */
export interface Measuring {
  readonly telemetry: Telemetry;
  readonly countConflict: () => void;
  records(...parts: ConstructorParameters<typeof SessionRecords>): SessionRecords;
}

export async function startMeasuring(): Promise<Measuring> {
  const telemetry = await Telemetry.load();
  const measures = new SessionTelemetry(telemetry);
  return {
    telemetry,
    countConflict: measures.countConflict,
    records: (...parts) => new MeasuredRecords(measures, ...parts),
  };
}

/** Takes the place of `SessionRecords` with the option `telemetry`, so that other apps pay nothing for it. */
class MeasuredRecords extends SessionRecords {
  constructor(
    private readonly telemetry: SessionTelemetry,
    ...parts: ConstructorParameters<typeof SessionRecords>
  ) {
    super(...parts);
  }

  override find(key: string): Promise<Found> {
    return this.telemetry.load(() => super.find(key));
  }

  override create(key: string, contents: SessionContents): Promise<StoredSession | undefined> {
    return this.telemetry.write('create', () => super.create(key, contents));
  }

  override change(base: StoredSession, edit: Edit): Promise<StoredSession> {
    return this.telemetry.write('save', () => super.change(base, edit));
  }

  override touch(base: StoredSession): Promise<StoredSession | undefined> {
    return this.telemetry.write('touch', () => super.touch(base));
  }

  override move(...given: Parameters<SessionRecords['move']>): Promise<StoredSession> {
    return this.telemetry.write('regenerate', () => super.move(...given));
  }

  override end(base: StoredSession): Promise<void> {
    return this.telemetry.write('destroy', () => super.end(base));
  }
}
