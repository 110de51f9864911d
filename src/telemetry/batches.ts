import type { Context } from '@opentelemetry/api';
import type { BatchObserver } from '../stores/batcher.js';
import type { StoreSettings } from '../stores/session-store.js';
import type { Telemetry } from './telemetry.js';

/** What a store is given for its batches, or nothing without telemetry. */
export const batchObservers = (telemetry: Telemetry | undefined): StoreSettings['observeBatches'] =>
  telemetry && ((operation) => observerOf(telemetry, operation));

/** A span has one parent. So a batch of several calls begins a trace of its own, which links to theirs. */
function observerOf(telemetry: Telemetry, operation: string): BatchObserver<Context> {
  const attributes = { 'latchkey.batch.operation': operation };
  const sizes = telemetry.instruments((meter) =>
    meter.createHistogram('latchkey.batch.size', {
      description: 'Calls to the database that were sent together.',
      unit: '{call}',
      advice: { explicitBucketBoundaries: [1, 2, 4, 8, 16, 32, 64, 128] },
    }),
  );
  return {
    caller: () => telemetry.context,
    run(callers, work) {
      sizes()?.record(callers.length, attributes);
      if (callers.length === 1) return telemetry.within(callers[0] as Context, work);
      const links = telemetry.linksTo(callers);
      // The app may have booted within a span, as a serverless function does in its first request.
      return telemetry.withoutParent(() => {
        if (links.length === 0) return work();
        const withSize = { ...attributes, 'latchkey.batch.size': callers.length };
        return telemetry.measure({ name: 'latchkey.batch', attributes: withSize, links }, undefined, work);
      });
    },
    rescue: (work) => telemetry.withoutParent(work),
  };
}
