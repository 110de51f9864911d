import { Catch, HttpException, Logger, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import type { Request, Response } from 'express';
import { LatchkeyError } from 'nest-latchkey';
import { AccountsService } from 'nest-latchkey/accounts';
import { textsFor, type Texts } from '../texts/texts.js';
import { html } from './html.js';
import { Layout } from './layout.js';
import { Refusal } from './own-form.guard.js';

/** Matches every error but Latchkey's. It shows those itself, in the shop's layout and the visitor's language. */
class OtherError {
  static [Symbol.hasInstance] = (error: unknown): boolean => !(error instanceof LatchkeyError);
}

function explain(t: Texts, error: unknown, status: number): string {
  if (error instanceof Refusal) return error.message;
  if (status === 404) return t.nothingHere;
  if (status === 413) return t.tooLarge;
  return status < 500 ? t.unreadable : t.ourFault;
}

/** Shows an error as a page to a browser. Other clients get Nest's JSON. */
@Catch(OtherError)
export class ErrorPageFilter extends BaseExceptionFilter {
  private readonly logger = new Logger(ErrorPageFilter.name);

  constructor(
    private readonly layout: Layout,
    private readonly accounts: AccountsService,
  ) {
    super();
  }

  override async catch(error: unknown, host: ArgumentsHost): Promise<void> {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    if (response.headersSent || request.accepts('json', 'html') !== 'html') return super.catch(error, host);

    // The body parser's errors are no `HttpException`, but have a status too.
    const status =
      error instanceof HttpException ? error.getStatus() : this.isHttpError(error) ? error.statusCode : 500;
    if (status >= 500) this.logger.error(error);
    const t = textsFor(request);
    const title = status === 404 ? t.notFound : t.failed;
    const content = html`<div class="card empty">
      <h1>${title}</h1>
      <p>${explain(t, error, status)}</p>
      <a class="button" href="/">${t.toTeas}</a>
    </div>`;
    const loginPrompt = () => this.accounts.loginPrompt({ returnTo: '/' });
    response.status(status).send(await this.layout.errorPage(request, { title, content }, loginPrompt));
  }
}
