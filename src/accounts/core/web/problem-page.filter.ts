import type { IncomingMessage } from 'node:http';
import {
  Catch,
  HttpException,
  Inject,
  Injectable,
  Logger,
  type ArgumentsHost,
  type ExceptionFilter,
} from '@nestjs/common';
import { ApplicationConfig, BaseExceptionFilter, HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { header, pathOf, SessionRequest, wantsPage } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from './account-urls.js';
import { OwnAddresses } from './own-addresses.js';
import { plainProblemPage } from './plain-pages.js';
import { Replies } from './replies.js';
import { RouteHandler } from './route-handler.js';

/** As Nest would answer. Body parsers throw errors that are not Nest's, and have a status all the same. */
function statusOf(error: unknown): number {
  if (error instanceof HttpException) return error.getStatus();
  return new BaseExceptionFilter().isHttpError(error) ? error.statusCode : 500;
}

/**
 * The last resort, if no filter of the app takes an error. A browser is shown the problem page for Latchkey's refusals
 * on the app's own routes, and for any error on the account routes. The rest is left to Nest.
 */
@Injectable()
@Catch()
export class ProblemPageFilter implements ExceptionFilter {
  private readonly logger = new Logger('ExceptionsHandler');

  constructor(
    @Inject(SETTINGS) settings: AccountSettings,
    config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
    private readonly routes: RouteHandler,
    private readonly addresses: OwnAddresses,
    private readonly urls: AccountUrls,
    private readonly replies: Replies,
    private readonly texts: Texts,
  ) {
    // Nest tries filters from last to first. Without the routes, the page would lack its stylesheet and its links.
    if (settings.routes) config.getGlobalFilters().unshift(this);
  }

  /** GraphQL and microservices go on to their default when a filter returns nothing. For HTTP it has to be called. */
  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.getArgByIndex<(Partial<IncomingMessage> & { raw?: IncomingMessage }) | null | undefined>(0);
    // Other libraries' handlers pass for HTTP too, with anything as their first argument.
    // Node clears `socket` when a handler gives up reading the body.
    if (host.getType() !== 'http' || !request?.headers || !('socket' in request)) return;
    const own = SessionRequest.of(request);
    const answerAsNest = (): void =>
      new BaseExceptionFilter(this.adapterHost.httpAdapter).catch(
        own && error instanceof LatchkeyError ? this.texts.for(own).translate(error) : error,
        host,
      );
    const req = request.raw ?? (request as IncomingMessage);
    const isRedirect = error instanceof HttpException && error.getStatus() < 400;
    if (own?.headSent || isRedirect || !wantsPage(req)) answerAsNest();
    else if (own && error instanceof LatchkeyError) this.routes.catch(error, host).catch(answerAsNest);
    else if (!this.answerOnOwnRoute(error, req, own, host)) answerAsNest();
  }

  private answerOnOwnRoute(error: unknown, req: IncomingMessage, own: SessionRequest | undefined, host: ArgumentsHost) {
    const { addresses, replies } = this;
    const response = host.switchToHttp().getResponse<unknown>();
    const address = [pathOf(req), this.urls.mount + pathOf(req)].find(
      (it) => addresses.routeAt(it, 'POST') ?? addresses.routeAt(it, 'GET'),
    );
    if (address === undefined) return false;
    const status = statusOf(error);
    if (!addresses.routeAt(address, req.method === 'POST' ? 'POST' : 'GET')) {
      // An address that takes only posts is opened from the address bar, a bookmark or a restored tab.
      const posted = req.method === 'GET' && status === 404 && addresses.routeAt(address, 'POST');
      if (posted) replies.redirect(response, addresses.formOf(posted, address));
      return Boolean(posted);
    }
    if (!(error instanceof HttpException)) this.logger.error(error);
    const texts = this.texts.asking(header(req, 'accept-language'));
    const usual = texts.say(status === 413 ? 'problem.tooLarge' : 'problem.failed');
    const message = error instanceof HttpException && status < 500 && status !== 413 ? error.message : usual;
    const plain = (): void => replies.page(response, status, plainProblemPage(message, this.urls.home, texts));
    // A body parser fails before the request has a session.
    if (own) this.routes.catch(new LatchkeyError('FAILED', message, status), host).catch(plain);
    else plain();
    return true;
  }
}
