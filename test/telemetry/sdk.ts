import { context, metrics, propagation, trace } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

/** Registers the real SDK, as an app does. */
export function startSdk({ sampler = undefined } = {}) {
  const [exporter, reader] = [new InMemorySpanExporter(), new Reader()];
  new NodeTracerProvider({ sampler, spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  const sdk = {
    spans: (name?) => exporter.getFinishedSpans().filter((span) => name === undefined || span.name === name),
    childrenOf: (parent) => sdk.spans().filter((span) => parentOf(span) === idOf(parent)),
    scopes: async () => (await reader.collect()).resourceMetrics.scopeMetrics,
    metrics: async () => (await sdk.scopes()).flatMap((scope) => scope.metrics),
    async points(name, attributes = {}) {
      const points = (await sdk.metrics()).find(({ descriptor }) => descriptor.name === name)?.dataPoints ?? [];
      return points.filter((point) => Object.entries(attributes).every(([key, it]) => point.attributes[key] === it));
    },
    /** The value of a counter, or the count of a histogram. */
    count: async (name, attributes?) =>
      (await sdk.points(name, attributes)).reduce((sum, { value }) => sum + (value.count ?? value), 0),
  };
  return sdk;
}

export function stopSdk() {
  for (const api of [trace, metrics, context, propagation]) api.disable();
}

export const idOf = (span) => span.spanContext().spanId;
export const parentOf = (span) => span.parentSpanContext?.spanId;

export const inSpan = (name, work) =>
  trace.getTracer('test').startActiveSpan(name, (span) => Promise.resolve(work()).finally(() => span.end()));

/** Gives each request a span in the way that the HTTP instrumentation does. The header `x-span` names it. */
export function traceRequests(app) {
  const server = app.getHttpServer();
  const emit = server.emit.bind(server);
  server.emit = (event, ...given) => {
    if (event !== 'request') return emit(event, ...given);
    const [req, res] = given;
    return trace.getTracer('test').startActiveSpan(req.headers['x-span'] ?? 'request', { root: true }, (span) => {
      res.once('finish', () => span.end());
      return emit(event, ...given);
    });
  };
}

export const named = (name) => ({ 'x-span': name });
