/** Files and Redis spread their records by the first two digits of the key. */
export const SHARDS = Array.from({ length: 256 }, (_, at) => at.toString(16).padStart(2, '0'));
