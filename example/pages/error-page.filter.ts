import { Catch, HttpException, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import type { Request, Response } from 'express';
import { AccountsService } from 'nest-latchkey/accounts';
import { html } from './html.js';
import { Layout } from './layout.js';

/** Shows a refusal as a page to a browser. Other clients get Nest's JSON. */
@Catch(HttpException)
export class ErrorPageFilter extends BaseExceptionFilter<HttpException> {
  constructor(
    private readonly layout: Layout,
    private readonly accounts: AccountsService,
  ) {
    super();
  }

  override catch(error: HttpException, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const status = error.getStatus();
    // The redirect to the login page is an exception too, with a 3xx status.
    if (status < 400 || request.accepts('json', 'html') !== 'html') return super.catch(error, host);

    const title = status === 404 ? 'Not found' : 'That did not work';
    const content = html`<div class="card empty">
      <h1>${title}</h1>
      <p>${status === 404 ? 'There is nothing at this address.' : error.message}</p>
      <a class="button" href="/">Back to the teas</a>
    </div>`;
    this.layout
      .page(request, { title, content }, () => this.accounts.loginPrompt({ returnTo: '/' }))
      .then((page) => response.status(status).send(page))
      .catch(() => super.catch(error, host));
  }
}
