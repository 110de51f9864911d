import { Catch, Inject, Injectable, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../errors.js';
import { contextOfRequest, inContext, noRequest } from '../../http/find-context.js';
import { sessionOf } from '../../http/http-session.js';
import type { RequestContext } from '../../http/request-context.js';
import { bodyField, parseUrl, queryField } from '../../http/request-facts.js';
import { Clock } from '../../session/clock.js';
import { AccountUrls } from '../account-urls.js';
import { toPublic } from '../account.js';
import { AccountsService } from '../accounts.service.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { CurrentAccount } from '../login/current-account.js';
import { refuseForgery } from '../login/sign-in.js';
import type { PageName } from '../pages/page.js';
import { Pages, type PageData } from '../pages/pages.js';
import { PasswordChanges } from '../passwords/password-changes.js';
import { AccountsDatabase } from '../storage/accounts-database.js';
import { isTextKey, Texts } from '../texts/texts.js';
import { ROUTES } from './all-routes.js';
import { FormReceipts } from './form-receipts.js';
import { prefersPage, Replies } from './replies.js';
import { admitForms, parseBody, type FastifyServer } from './request-body.js';
import { destinationOf } from './return-to.js';
import type { Action, Call, Notice, Outcome, Route, Screen } from './route.js';

const SHOWN_FIELDS = ['login', 'username', 'email', 'remember', 'token', 'handle', 'q', 'status', 'after', 'limit'];

/** A refusal that its form can show, as opposed to one that leaves no usable session. */
const belongsInForm = (error: unknown): error is LatchkeyError =>
  error instanceof LatchkeyError && 'errors' in (error.getResponse() as object) && error.code !== 'LOGIN_REQUIRED';

/** Runs a route, and answers a browser with a page or a redirect and anyone else with JSON. */
@Injectable()
@Catch(LatchkeyError)
export class RouteHandler implements ExceptionFilter<LatchkeyError> {
  private readonly receipts: FormReceipts;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountsService,
    private readonly current: CurrentAccount,
    private readonly pages: Pages,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
    private readonly passwords: PasswordChanges,
    private readonly host: HttpAdapterHost,
    readonly replies: Replies,
    db: AccountsDatabase,
    clock: Clock,
  ) {
    this.receipts = new FormReceipts(db, clock);
  }

  onModuleInit(): void {
    const { routes, path } = this.settings;
    // An app that serves no HTTP has no adapter.
    const server = (this.host as Partial<HttpAdapterHost>).httpAdapter?.getInstance<FastifyServer>();
    const formPaths = ROUTES.filter((route) => 'run' in route).map((action) => `${path}/${action.path}`);
    if (routes && server) admitForms(server, formPaths);
  }

  /** The async context may be another request's, if a middleware or an interceptor went on from a pool's callback. */
  async handle(route: Route, response: unknown): Promise<void> {
    // Fastify's reply has `request`, and Express's response has `req`.
    const { request, req } = response as { request?: object; req: object };
    const context = contextOfRequest(request ?? req);
    if (!context) throw noRequest();
    await inContext(context, () => this.answer(route, context, response));
  }

  private async answer(route: Route, context: RequestContext, response: unknown): Promise<void> {
    if ('run' in route) {
      // A step without fields works whatever the body is.
      await parseBody(context, this.texts).catch((error: unknown) => {
        if (route.fields) throw error;
      });
    }
    await context.main.ensureLoaded();
    const call = this.callOf(context);
    if ('run' in route) return this.act(route, context, call, response);
    if (prefersPage(context.req, route.access === 'anyone')) return this.show(route, context, call, response);
    const { json } = (await route.load?.(call)) ?? {};
    // A script gets the token where a browser gets the form.
    const hasToken = route.access === 'anyone' && context.runtime.settings.csrf?.token;
    this.replies.json(response, 200, { ...json, ...(hasToken && { csrfToken: call.session.csrfToken() }) });
  }

  /** Answers for these routes before any filter of the app can, so that their errors keep one shape. */
  async catch(error: LatchkeyError, host: ArgumentsHost): Promise<void> {
    const context = contextOfRequest(host.switchToHttp().getRequest<object>());
    const response = host.switchToHttp().getResponse<unknown>();
    const status = error.getStatus();
    const repeat = context && (await inContext(context, () => this.repeatWithoutLogin(context, error)));
    if (repeat) {
      this.replies.redirect(response, this.withNotice(repeat));
      return;
    }
    this.replies.noteRetry(response, error);
    // The redirect to the login page travels as an error too.
    if (status < 400) {
      this.replies.redirect(response, String(context?.res?.getHeader('location')), status);
      return;
    }
    const document = context && prefersPage(context.req) && (await this.problemPage(context, error));
    if (document) this.replies.page(response, status, document);
    else this.replies.json(response, status, error.getResponse());
  }

  /** The first click may have ended the session or replaced its id, and then the second never reaches its handler. */
  private async repeatWithoutLogin(context: RequestContext, error: LatchkeyError): Promise<Outcome | undefined> {
    if (error.code !== 'LOGIN_REQUIRED' || context.req.method !== 'POST' || !prefersPage(context.req)) return undefined;
    try {
      await parseBody(context, this.texts);
      return await this.submitForm(context, this.callOf(context), () => Promise.reject(error));
    } catch {
      return undefined;
    }
  }

  private async submitForm(context: RequestContext, call: Call, step: () => Promise<Outcome>): Promise<Outcome> {
    const result = await this.receipts.submit(context, step);
    return typeof result === 'string' ? this.outcomeOfRepeat(result, call) : result;
  }

  private async outcomeOfRepeat(notice: Notice, call: Call): Promise<Outcome> {
    const { session, urls, body } = call;
    const login = urls.path('login', { returnTo: await destinationOf(call) });
    switch (notice) {
      case 'passwordChanged':
        if (await this.passwords.resumeAfterChange(body)) return { to: urls.path(''), notice };
        return { to: login, notice: 'passwordReset' };
      case 'verified':
        return { to: session.userId ? urls.path('') : login, notice };
      case 'revoked':
        return { to: urls.path(session.userId ? 'sessions' : 'login'), notice };
      case 'pending':
      case 'passwordReset':
        return { to: login, notice };
      case 'closed':
      case 'loggedOut':
        return { to: urls.path('login'), notice };
      default:
        return { to: session.returnTo(urls.path('admin')), notice };
    }
  }

  /** The app's layout may fail for the same reason as the request did, and a filter must answer. */
  private problemPage(context: RequestContext, error: LatchkeyError): Promise<string | undefined> {
    return this.pages.document(context, 'problem', {}, error).catch(() => undefined);
  }

  private async act(action: Action, context: RequestContext, call: Call, response: unknown): Promise<void> {
    await refuseForgery(context);
    let outcome: Outcome;
    try {
      const step = (): Promise<Outcome> => action.run(call);
      outcome = await (prefersPage(context.req) && !action.repeatable ? this.submitForm(context, call, step) : step());
    } catch (error) {
      if (!prefersPage(context.req) || !belongsInForm(error)) throw error;
      return this.show(action.screen, context, call, response, error);
    }
    const { json, notice } = outcome;
    const message = notice && action.gives !== 'account' ? { message: this.texts.say(`notice.${notice}`) } : {};
    if (prefersPage(context.req)) this.replies.redirect(response, this.withNotice(outcome));
    else this.replies.json(response, action.status ?? 200, { ...json, ...message });
  }

  private async show(screen: Screen, context: RequestContext, call: Call, response: unknown, refusal?: LatchkeyError) {
    let [page, data, error]: [PageName, PageData | undefined, LatchkeyError | undefined] = [screen.page, {}, refusal];
    try {
      data = await screen.load?.(call);
    } catch (failure) {
      if (!belongsInForm(failure)) throw failure;
      page = screen.otherwise ?? 'problem';
      error = refusal?.code === 'EMAIL_TAKEN' ? this.texts.refuse('EMAIL_TAKEN', { errors: {} }) : failure;
    }
    // The URL names only a text, so a link cannot put words of its own on the page.
    const key = `notice.${queryField(context.req, 'notice') ?? ''}`;
    const notice = !error && isTextKey(key) ? this.texts.say(key) : undefined;
    const document = await this.pages.document(context, page, { ...data, values: call.values, notice }, error);
    if (error) this.replies.noteRetry(response, error);
    this.replies.page(response, error?.getStatus() ?? 200, document);
  }

  /** The app's own pages would not know what to do with it. */
  private withNotice({ to, notice }: Outcome): string {
    const url = parseUrl(to, 'http://local.invalid');
    const ownPages = ['', 'login', 'resend', 'sessions', 'admin'].map((route) => this.urls.path(route));
    if (!notice || !url || !ownPages.includes(url.pathname)) return to;
    url.searchParams.set('notice', notice);
    return url.pathname + url.search;
  }

  private callOf({ main, req, request }: RequestContext): Call {
    const { accounts, settings, urls, texts } = this;
    const given = SHOWN_FIELDS.map((name) => [
      name,
      (bodyField(request, name) ?? queryField(req, name))?.slice(0, 1024),
    ]);
    return {
      ...{ accounts, settings, urls, texts },
      session: sessionOf(main),
      body: request.body as never,
      values: Object.fromEntries(given.filter(([, value]) => value !== undefined)) as Record<string, string>,
      id: (request as { params?: { id?: string } }).params?.id ?? '',
      self: async () => toPublic(await this.current.require()),
    };
  }
}
