import type { RequestContext } from './request-context.js';
import { RuntimeOf } from './runtime-of.js';

export type { DeclaredRoute, MaybeWork } from './runtime-of.js';

/** What all requests of one app share, and the token to inject it by. */
export class Runtime extends RuntimeOf<RequestContext> {}
