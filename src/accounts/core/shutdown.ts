import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Background } from './background.js';
import { Housekeeping } from './housekeeping.js';

type Closing = Partial<Record<'beforeClose' | 'close', () => unknown>>;

/**
 * Finishes steps in flight and their mail while the database and the mailer are still open.
 *
 * Nest shuts down in this order: the adapter's `beforeClose()`, `onModuleDestroy`, `beforeApplicationShutdown`, the
 * adapter's `close()`, `onApplicationShutdown`. Requests are served until `close()`. In each hook the app's modules come
 * before global ones such as this, and TypeORM may too. So only the adapter's two methods are early enough.
 * Nest 11 has no `beforeClose()`.
 */
@Injectable()
export class Shutdown {
  constructor(
    private readonly background: Background,
    private readonly housekeeping: Housekeeping,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  onModuleInit(): void {
    // An application context or a microservice has no adapter.
    const adapter = this.adapterHost.httpAdapter as Closing | null | undefined;
    if (!adapter) return;
    for (const method of ['beforeClose', 'close'] as const) {
      const original = adapter[method]?.bind(adapter);
      adapter[method] = async () => {
        const result = await original?.();
        await this.finish();
        return result;
      };
    }
  }

  onModuleDestroy(): Promise<void> {
    return this.finish();
  }

  beforeApplicationShutdown(): Promise<void> {
    return this.finish();
  }

  private finish(): Promise<void> {
    this.housekeeping.stop();
    return this.background.close();
  }
}
