import type { Change } from './changes.js';
import type { DataCodec } from './data-codec.js';
import type { Data } from './values.js';

/** Gives the stored text with a request's changes in it. */
export type Rewrite = (stored: string) => string;

/**
 * `view` is the request's copy, which was `origin` before the changes. Where that is still what is stored, the copy is
 * written as it is, so an `update` callback runs again only after a conflict.
 */
export function rewriteWith(codec: DataCodec, changes: Change[], view: Data, origin: string | undefined): Rewrite {
  if (changes.length === 0) return (stored) => stored;
  const direct = origin === undefined ? undefined : codec.encode(view);
  return (stored) => {
    if (direct !== undefined && stored === origin) return direct;
    const data = codec.decode(stored);
    for (const change of changes) change.apply(data);
    return codec.encode(data);
  };
}
