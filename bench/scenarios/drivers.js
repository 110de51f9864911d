import { comparePairs } from '../comparison.js';
import { driverPairs } from '../stacks.js';

export default (options) => comparePairs(driverPairs, 1, options);
