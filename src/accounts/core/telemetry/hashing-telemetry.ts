import { Injectable } from '@nestjs/common';
import { performance } from '../../../timers.js';
import { inSeconds, secondsSince, Sessions } from '../session-port.js';
import { hashingQueue } from '../throttle/hashing-queue.js';

const HASH = { name: 'latchkey.hash' };
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** One app's use of the hashing queue, which all apps of the process share. */
@Injectable()
export class HashingTelemetry {
  private readonly telemetry;
  private readonly instruments;

  constructor({ telemetry }: Sessions) {
    this.telemetry = telemetry;
    this.instruments = telemetry?.instruments((meter) => ({
      duration: meter.createHistogram(
        'latchkey.hash.duration',
        inSeconds('Time to make or check a hash, with the wait in the queue.', BUCKETS),
      ),
      wait: meter.createHistogram('latchkey.hash.queue.duration', inSeconds('Time that a hash has waited.', BUCKETS)),
      size: meter.createUpDownCounter('latchkey.hash.queue.size', {
        description: 'Hashes that wait for their turn.',
        unit: '{hash}',
      }),
      refusals: meter.createCounter('latchkey.hash.queue.refusals', {
        description: 'Requests that were refused for want of room in the queue.',
        unit: '{request}',
      }),
    }));
  }

  /** As `hashingQueue.run()`. */
  run<T>(work: () => Promise<T>): Promise<T> {
    if (!this.telemetry) return hashingQueue.run(work);
    const instruments = this.instruments?.();
    const start = performance.now();
    instruments?.size.add(1);
    return this.telemetry.measure<T>(HASH, instruments?.duration, () =>
      hashingQueue.run(() => {
        instruments?.size.add(-1);
        instruments?.wait.record(secondsSince(start));
        return work();
      }),
    );
  }

  countRefusal(): void {
    this.instruments?.()?.refusals.add(1);
  }
}
