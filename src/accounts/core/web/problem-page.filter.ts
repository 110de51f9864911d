import { Catch, Inject, Injectable, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { ApplicationConfig, BaseExceptionFilter, HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { SessionRequest, wantsPage } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { RouteHandler } from './route-handler.js';

/** Shows a browser the problem page for a refusal on the app's own routes, if no filter of the app takes it. */
@Injectable()
@Catch(LatchkeyError)
export class ProblemPageFilter implements ExceptionFilter<LatchkeyError> {
  constructor(
    @Inject(SETTINGS) settings: AccountSettings,
    config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
    private readonly routes: RouteHandler,
    private readonly texts: Texts,
  ) {
    // Nest tries filters from last to first. Without the routes, the page would lack its stylesheet and its links.
    if (settings.routes) config.getGlobalFilters().unshift(this);
  }

  /** GraphQL and microservices go on to their default when a filter returns nothing. For HTTP it has to be called. */
  catch(error: LatchkeyError, host: ArgumentsHost): void {
    const request = host.getArgByIndex<{ headers?: unknown; socket?: unknown } | null | undefined>(0);
    // Other libraries' handlers pass for HTTP too, with anything as their first argument.
    if (host.getType() !== 'http' || !request?.headers || !request.socket) return;
    const own = SessionRequest.of(request);
    const answerAsNest = (): void =>
      new BaseExceptionFilter(this.adapterHost.httpAdapter).catch(
        own ? this.texts.for(own).translate(error) : error,
        host,
      );
    if (!own || own.headSent || error.getStatus() < 400 || !wantsPage(own.req)) answerAsNest();
    else this.routes.catch(error, host).catch(answerAsNest);
  }
}
