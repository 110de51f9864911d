import { comparePairs } from '../comparison.js';
import { equalStacks, variant } from '../stacks.js';

// Fastify hides less of a difference. The app registers no SDK, so the API's no-op providers take the calls.
const without = equalStacks.Fastify.latchkey;
const withTelemetry = variant(without, { options: { telemetry: true } }, `${without.name}, telemetry`);

export default (options) => comparePairs([[withTelemetry, without]], 0.95, options);
