import type { ServerResponse } from 'node:http';
import { finished, Readable } from 'node:stream';
import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../../errors.js';
import { Replies } from './replies.js';
import type { Download } from './route.js';
import { clearTimeout, setTimeout } from '../../../timers.js';

/** Sends files of any size. One that cannot be finished loses its connection, so that no client takes it for whole. */
@Injectable()
export class Downloads {
  /** How long a client may take nothing, and how many downloads one account may have open. Each holds some memory. */
  readonly limits = { stall: 60_000, open: 3 };
  private readonly logger = new Logger('Latchkey');
  private readonly open = new Map<ServerResponse, string | undefined>();

  constructor(private readonly replies: Replies) {}

  /** Waits for the end, as Fastify sends an answer of its own for a handler that returns before the first byte. */
  async send(response: unknown, { fileName, pieces }: Download, accountId: string | undefined): Promise<void> {
    // Fastify's reply has Node's response in `raw`.
    const res = (response as { raw?: ServerResponse }).raw ?? (response as ServerResponse);
    this.open.set(res, accountId);
    const own = [...this.open].filter(([, owner]) => owner === accountId);
    for (const [oldest] of own.slice(0, -this.limits.open)) cutOff(oldest);

    const stall = setTimeout(() => cutOff(res), this.limits.stall).unref();
    const content = Readable.from(this.watched(pieces, res, stall), { objectMode: false });
    try {
      this.replies.jsonFile(response, fileName, content);
      await new Promise((resolve) => finished(res, resolve));
    } finally {
      clearTimeout(stall);
      content.destroy();
      this.open.delete(res);
    }
  }

  private async *watched(
    pieces: Download['pieces'],
    res: ServerResponse,
    stall: NodeJS.Timeout,
  ): AsyncGenerator<string> {
    try {
      for await (const piece of pieces) {
        yield piece;
        stall.refresh();
      }
    } catch (error) {
      // Destroying the stream throws its reason into this function.
      if (!this.open.has(res)) return;
      this.logger.error(`A download failed midway: ${JSON.stringify(messageOf(error))}`);
      cutOff(res);
    }
  }
}

/** Without an error, HTTP/2 would report a regular end. */
function cutOff(res: ServerResponse): void {
  res.destroy(new Error('The download was cut off.'));
}
