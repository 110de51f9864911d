export type { ProviderOptions } from './options.js';
