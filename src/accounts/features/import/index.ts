import type { Feature } from '../../core/feature.js';

export const importing: Feature = {};
