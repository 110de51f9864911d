import type * as otel from '@opentelemetry/api';
import { invalidOption } from '../options/checks.js';
import { importIfInstalled } from '../options/optional-peers.js';
import { performance } from '../timers.js';

/** All that the package's default export has, which is what the CommonJS build gets. It has no enums. */
type Api = Pick<typeof otel, 'context' | 'metrics' | 'trace'>;

const SCOPE = ['nest-latchkey', '0.3.0'] as const;
// eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- The enum is not in `Api`.
const ERROR_STATUS: otel.SpanStatus = { code: 2 satisfies otel.SpanStatusCode.ERROR };

/** Something that takes time. Its attributes go on both the span and the duration, so each may have only a few values. */
export interface Operation<Result> {
  readonly name: string;
  readonly attributes?: otel.Attributes;
  readonly attributesOf?: (result: Result) => otel.Attributes;
  readonly links?: otel.Link[];
}

export const inSeconds = (description: string, explicitBucketBoundaries: number[]): otel.MetricOptions => ({
  description,
  unit: 's',
  advice: { explicitBucketBoundaries },
});

export const secondsSince = (start: number): number => (performance.now() - start) / 1000;

/** An error's message and stack are never exported, as they may quote an address or a row. */
function errorType(error: unknown): string {
  const { code } = Object(error) as { code?: unknown };
  if (typeof code === 'string' && /^[A-Z_]{1,64}$/.test(code)) return code;
  return (error instanceof Error && error.constructor.name) || '_OTHER';
}

/** Makes a value from the global provider, and makes it again when that is another one. */
function following<Provider, T>(current: () => Provider, make: (provider: Provider) => T): () => T {
  let known: Provider | undefined;
  let made: T;
  return () => {
    const provider = current();
    if (provider !== known) made = make((known = provider));
    return made;
  };
}

/** Latchkey's way to OpenTelemetry. It exists only with the option `telemetry`. */
export class Telemetry {
  private readonly tracer: () => otel.Tracer;

  private constructor(private readonly api: Api) {
    this.tracer = following(
      () => api.trace.getTracerProvider(),
      (provider) => provider.getTracer(...SCOPE),
    );
  }

  static async load(): Promise<Telemetry> {
    const api = await importIfInstalled<Partial<Api>>('@opentelemetry/api');
    if (!api)
      throw invalidOption('telemetry', 'needs the package @opentelemetry/api. Run: npm install @opentelemetry/api');
    // A narrower peer range would stop the install of apps that have an old version and no use for this option.
    if (!api.metrics) {
      throw invalidOption('telemetry', 'needs @opentelemetry/api 1.3 or later. Run: npm install @opentelemetry/api@1');
    }
    return new Telemetry(api as Api);
  }

  /**
   * Ask the result at each use: an instrument that is made before the app registers its SDK never records. Until then
   * it gives nothing.
   */
  instruments<T>(create: (meter: otel.Meter) => T): () => T | undefined {
    return following(
      () => this.api.metrics.getMeterProvider(),
      (provider) => {
        const meter = provider.getMeter(...SCOPE);
        return meter.constructor.name === 'NoopMeter' ? undefined : create(meter);
      },
    );
  }

  /** Runs `work` in a span and times it. If nothing records, it makes no promise and enters no context. */
  measure<T>(operation: Operation<T>, duration: otel.Histogram | undefined, work: () => Promise<T>): Promise<T> {
    const { name, attributes, attributesOf, links } = operation;
    const span = this.tracer().startSpan(name, { attributes, links });
    const isRecording = span.isRecording();
    if (!isRecording && !duration) return work();

    const start = performance.now();
    const end = (outcome: otel.Attributes = {}): void => {
      duration?.record(secondsSince(start), { ...attributes, ...outcome });
      span.setAttributes(outcome).end();
    };
    const result = isRecording ? this.within(this.api.trace.setSpan(this.context, span), work) : work();
    result.then(
      (value) => end(attributesOf?.(value)),
      (error: unknown) => {
        span.setStatus(ERROR_STATUS);
        end({ 'error.type': errorType(error) });
      },
    );
    return result;
  }

  get context(): otel.Context {
    return this.api.context.active();
  }

  within<T>(context: otel.Context, work: () => T): T {
    return this.api.context.with(context, work);
  }

  /** For work that a request may set off, but that is not that request's own. */
  withoutParent<T>(work: () => T): T {
    return this.within(this.api.trace.deleteSpan(this.context), work);
  }

  linksTo(contexts: readonly otel.Context[]): otel.Link[] {
    const links: otel.Link[] = [];
    for (const context of contexts) {
      const span = this.api.trace.getSpan(context);
      if (span?.isRecording()) links.push({ context: span.spanContext() });
    }
    return links;
  }
}
