import { inSeconds, type Operation, type Telemetry } from './telemetry.js';

const operation = (name: string): Operation<unknown> => ({
  name: `latchkey.session.${name}`,
  attributes: { 'latchkey.session.operation': name },
});

const WRITES = {
  create: operation('create'),
  save: operation('save'),
  touch: operation('touch'),
  regenerate: operation('regenerate'),
  destroy: operation('destroy'),
};

interface Loaded {
  readonly live?: object;
  readonly expired?: object;
}

const LOAD: Operation<Loaded> = {
  ...operation('load'),
  attributesOf: ({ live, expired }) => ({
    'latchkey.session.outcome': live ? 'found' : expired ? 'expired' : 'missing',
  }),
};

/** The spans and metrics of sessions. They are taken above the store, so every store has them. */
export class SessionTelemetry {
  private readonly instruments;

  constructor(private readonly telemetry: Telemetry) {
    this.instruments = telemetry.instruments((meter) => ({
      duration: meter.createHistogram(
        'latchkey.session.operation.duration',
        inSeconds(
          'Time to load or write a session, with its waits and retries.',
          [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
        ),
      ),
      conflicts: meter.createCounter('latchkey.session.conflicts', {
        description: 'Writes that found the record changed or gone, and had to read it again.',
        unit: '{conflict}',
      }),
    }));
  }

  load<T extends Loaded>(work: () => Promise<T>): Promise<T> {
    return this.telemetry.measure<T>(LOAD, this.instruments()?.duration, work);
  }

  write<T>(name: keyof typeof WRITES, work: () => Promise<T>): Promise<T> {
    return this.telemetry.measure<T>(WRITES[name], this.instruments()?.duration, work);
  }

  readonly countConflict = (): void => this.instruments()?.conflicts.add(1);
}
