import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import { Observable, type Subscriber, type Subscription } from 'rxjs';
import { hasCode } from '../errors.js';
import { acquireLock } from '../session/locks.js';
import { contextOf } from './find-context.js';
import { currentContext, type RequestContext } from './request-context.js';
import { rulesOf } from './route-rules.js';
import type { MaybeWork } from './runtime.js';

/**
 * Checks roles and takes the route's lock before the handler, and commits the session after it, also when it throws.
 * `SessionModule` puts it first on every handler.
 */
@Injectable()
export class SessionInterceptor implements NestInterceptor {
  intercept(execution: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const context = contextOf(execution);
    if (!context) return next.handle();
    return new Observable((subscriber) => {
      const relay = new CommittingRelay(context, subscriber);
      // Some body parsers lose the async context.
      if (currentContext.getStore() === context) relay.start(execution, next);
      else currentContext.run(context, () => relay.start(execution, next));
      return () => relay.stop();
    });
  }
}

function admit(context: RequestContext, execution: ExecutionContext): MaybeWork {
  const authorizing = context.runtime.hooks.authorize?.(context, execution);
  const { lock } = rulesOf(execution);
  if (!lock) return authorizing;
  return Promise.resolve(authorizing).then(() => context.main.act((state) => acquireLock(state, lock)));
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
        next: (value) => this.pass(value),
        error: (error) => this.refuse(error),
        complete: () => this.complete(),
      });
    };
    try {
      const admitting = admit(this.context, execution);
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
    try {
      const saving = this.backlog ? this.backlog.then(() => this.context.commit()) : this.context.commit();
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
