import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import { isObservable, Observable, throwError, type Subscriber, type Subscription } from 'rxjs';
import { hasCode } from '../../errors.js';
import { admit } from './access.guard.js';
import { contextOf, contextOfRequest, inContext } from '../context/find-context.js';
import type { RequestContext } from '../context/request-context.js';
import type { MaybeWork } from '../context/runtime.js';
import type { RunHandler } from './nest-internals.js';

/** Commits the session after the handler, also when it throws. `SessionModule` puts it first on every handler. */
@Injectable()
export class SessionInterceptor implements NestInterceptor {
  intercept(execution: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const context = contextOf(execution);
    if (!context) return next.handle();
    return new Observable((subscriber) => {
      const relay = new CommittingRelay(context, subscriber);
      if (context.route?.sendsEvents) context.endStream = () => subscriber.complete();
      inContext(context, () => relay.start(execution, next));
      return () => relay.stop();
    });
  }

  /**
   * The same for a handler that gives one value, without the cost of observables. Any other outcome goes on to the chain.
   *
   * @internal
   */
  interceptAlone(
    request: object,
    handler: object,
    run: RunHandler,
    inChain: (run: RunHandler) => Promise<unknown>,
  ): Promise<unknown> {
    const context = contextOfRequest(request);
    if (context?.admitted !== handler || context.route?.sendsEvents) return inChain(run);
    const fail = (error: unknown): Observable<never> => {
      context.report(error);
      return throwError(() => error);
    };
    const pass = (value: unknown): unknown => {
      if (isObservable(value) || context.main.state.lock) return inChain(() => Promise.resolve(value));
      try {
        return commitAfterHandler(context)?.then(() => value, fail) ?? value;
      } catch (error) {
        return fail(error);
      }
    };
    return inContext(context, () =>
      run().then(pass, (error: unknown) => inChain(() => Promise.reject(error as Error))),
    );
  }
}

function commitAfterHandler(context: RequestContext): MaybeWork {
  try {
    return context.commit();
  } finally {
    // Not before, as the commit notes the handler's own changes as a write.
    context.hasReturned = true;
  }
}

/** Passes on each of the handler's results, in order, once the session is saved. */
class CommittingRelay {
  private subscription?: Subscription;
  private backlog?: Promise<unknown>;
  private watchesHangUp = false;

  constructor(
    private readonly context: RequestContext,
    private readonly subscriber: Subscriber<unknown>,
  ) {}

  start(execution: ExecutionContext, next: CallHandler<unknown>): void {
    const run = (): void => {
      if (this.subscriber.closed) return;
      this.subscription = next.handle().subscribe({
        next: (value) => inContext(this.context, () => this.pass(value)),
        error: (error) => inContext(this.context, () => this.refuse(error)),
        complete: () => this.complete(),
      });
    };
    try {
      // A handler that another library has built may lack the access guard, and must not run unchecked.
      const admitting = this.context.admitted === execution.getHandler() ? undefined : admit(this.context, execution);
      if (admitting) admitting.then(run).catch((error: unknown) => this.refuse(error));
      else run();
    } catch (error) {
      this.refuse(error);
    }
  }

  stop(): void {
    this.subscription?.unsubscribe();
  }

  private pass(value: unknown): void {
    // A handler that gives nothing may still be at work on its own response.
    if (this.context.main.state.lock && value !== undefined) this.unlockOnHangUp();
    this.afterCommit(() => this.subscriber.next(value));
  }

  /** A stream for a client that has gone is never started, so the gate would not see its end. */
  private unlockOnHangUp(): void {
    const { context } = this;
    if (!context.res || this.watchesHangUp) return;
    this.watchesHangUp = true;
    const unlock = (): void => void context.commitUnattended(true);
    if (context.req.socket.destroyed) unlock();
    else context.res.once('close', unlock);
  }

  private complete(): void {
    if (this.backlog) void this.backlog.then(() => this.subscriber.complete());
    else this.subscriber.complete();
  }

  private refuse(error: unknown): void {
    // A request that is past a limit leaves the stored session as it was.
    if (hasCode(error, 'SESSION_TOO_LARGE')) for (const { state } of this.context.slots) state.discard();
    this.afterCommit(() => this.fail(error));
  }

  private afterCommit(forward: () => void): void {
    const commit = (): MaybeWork => commitAfterHandler(this.context);
    try {
      const saving = this.backlog ? this.backlog.then(commit) : commit();
      if (saving) this.backlog = saving.then(forward, (error: unknown) => this.fail(error));
      else forward();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.context.report(error);
    this.subscriber.error(error);
  }
}
