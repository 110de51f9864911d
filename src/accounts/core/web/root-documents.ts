import { Inject, Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Features } from '../feature-registry.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { FOR_ANY_ORIGIN, jsonAnswer } from './endpoint.js';
import { Replies } from './replies.js';

/** Serves the documents under `/.well-known`. A controller would get the app's global prefix. */
@Injectable()
export class RootDocuments {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly host: HttpAdapterHost,
    private readonly replies: Replies,
  ) {}

  /** Call it before the app's routes are added, as one of them may take every path. */
  mount(): void {
    const { httpAdapter } = this.host;
    const { on, use } = this.features;
    const all = this.settings.routes ? on.flatMap((it) => Object.entries(it.rootDocuments?.(use) ?? {})) : [];
    for (const [path, read] of all) {
      httpAdapter.get(path, async (_request: unknown, response: unknown) => {
        const { status, body = '', headers } = jsonAnswer(200, await read());
        this.replies.send(response, status, body, headers);
        // Fastify would otherwise answer a second time.
        return response;
      });
      httpAdapter.options(path, (_request: unknown, response: unknown) => {
        this.replies.send(response, 204, '', FOR_ANY_ORIGIN);
      });
    }
  }
}
