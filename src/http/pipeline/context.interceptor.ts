import type { NestInterceptor } from '@nestjs/common';
import { Observable } from 'rxjs';
import { contextOf, inContext } from '../context/find-context.js';

/**
 * Follows each of the app's interceptors, which may call `next.handle()` from another request's async context. Results
 * may come from one too, so the request's own context is entered in both directions.
 */
export const contextInterceptor: NestInterceptor = {
  intercept(execution, next) {
    const context = contextOf(execution);
    if (!context) return next.handle();
    // Nest binds the rest of the chain to the async context of this call, with whatever the app has stored in it.
    const results = inContext(context, () => next.handle());
    return new Observable((subscriber) =>
      inContext(context, () =>
        results.subscribe({
          next: (value) => inContext(context, () => subscriber.next(value)),
          error: (error) => inContext(context, () => subscriber.error(error)),
          complete: () => inContext(context, () => subscriber.complete()),
        }),
      ),
    );
  },
};
