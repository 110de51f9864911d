import { Inject, Injectable, type ArgumentsHost } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { Background } from '../background.js';
import { Features } from '../feature-registry.js';
import { MAX_TEXT, readFields, type Field } from '../input/fields.js';
import { Admission } from '../login/admission.js';
import { CurrentAccount } from '../login/current-account.js';
import { bodyField, noRequest, parseUrl, queryField, SessionRequest, Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { detailsOf, Texts, type Notice } from '../texts/texts.js';
import { GuestLimit } from '../throttle/guest-limit.js';
import { AccountUrls } from './account-urls.js';
import { Downloads } from './downloads.js';
import { FormReceipts } from './form-receipts.js';
import { forwardingPage } from './forwarding-page.js';
import { Pages } from './pages.js';
import { prefersPage, Replies } from './replies.js';
import { admitForms, parseBody, refuseDeepBody, type FastifyServer } from './request-body.js';
import { inputOf, type Call, type Outcome, type Redirect, type Route } from './route.js';

/** A refusal that its form can show, as opposed to a redirect or one that leaves no usable session. */
const belongsInForm = (error: unknown): error is LatchkeyError =>
  error instanceof LatchkeyError &&
  'errors' in detailsOf(error) &&
  error.getStatus() >= 400 &&
  error.code !== 'LOGIN_REQUIRED';

/** Such a post gets no page. It comes without the cookie, so a page's CSRF token would replace the visitor's session. */
const isFromOtherSite = ({ routeTag }: SessionRequest): boolean => (routeTag as Route | undefined)?.skipCsrf === true;

/** Runs a route, and answers a browser with a page or a redirect and anyone else with JSON. */
@Injectable()
export class RouteHandler {
  private shownFields?: string[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly current: CurrentAccount,
    private readonly admission: Admission,
    private readonly pages: Pages,
    private readonly receipts: FormReceipts,
    private readonly guests: GuestLimit,
    private readonly downloads: Downloads,
    private readonly background: Background,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
    private readonly host: HttpAdapterHost,
    readonly replies: Replies,
  ) {}

  onModuleInit(): void {
    // An app that serves no HTTP has no adapter.
    const server = (this.host as Partial<HttpAdapterHost>).httpAdapter?.getInstance<FastifyServer>();
    const posts = this.features.routes.filter(({ method }) => method === 'POST');
    const paths = posts.map(({ path }) => `${this.settings.path}/${path}`);
    if (server && paths.length > 0) admitForms(server, paths);
  }

  async handle(route: Route, response: unknown): Promise<void> {
    // Fastify's reply has `request`, and Express's response has `req`.
    const given = response as { request?: object; req: object };
    const request = SessionRequest.of(given.request ?? given.req);
    if (!request) throw noRequest();
    await request.enter(() => this.answer(route, request, response));
  }

  /** Answers for these routes before any filter of the app can, so that their errors keep one shape. */
  async catch(error: LatchkeyError, host: ArgumentsHost): Promise<void> {
    const request = SessionRequest.of(host.switchToHttp().getRequest<object>());
    const response = host.switchToHttp().getResponse<unknown>();
    const status = error.getStatus();
    if (await request?.enter(() => this.answerRepeatWithoutLogin(request, response, error))) return;
    this.replies.noteRetry(response, error);
    // A redirect from a guard or from the gate travels as an error too.
    if (request && status < 400) {
      this.replies.redirect(response, request.redirectTarget, status);
      return;
    }
    const isPage = request && !isFromOtherSite(request) && prefersPage(request.req);
    // The app's layout may fail for the same reason as the request did, and a filter must answer.
    const problem = isPage && this.pages.document(request, 'problem', {}, error);
    const document = problem && (await problem.catch(() => undefined));
    if (document) this.replies.page(response, status, document);
    else
      this.replies.json(response, status, (request ? this.texts.for(request).translate(error) : error).getResponse());
  }

  private async answer(route: Route, request: SessionRequest, response: unknown): Promise<void> {
    const isPost = route.method === 'POST';
    if (isPost) {
      // A step without fields works whatever the body is.
      await parseBody(request, this.texts).catch((error: unknown) => {
        if (route.input && !route.takesAnyBody) throw error;
      });
      refuseDeepBody(request, this.texts);
      // This refuses a forged request before any work is done for it.
      if (!route.skipCsrf) await request.act(() => Promise.resolve());
    } else await request.load();
    this.guests.admit(route, request);

    const call = this.callOf(request);
    const run = (): Promise<Outcome> =>
      isPost ? this.background.step(() => this.run(route, call)) : this.run(route, call);
    if (isFromOtherSite(request) || !prefersPage(request.req, !isPost && route.access === 'anyone')) {
      const outcome = await run();
      if (route.alwaysRedirects && 'to' in outcome) this.redirect(outcome, response);
      else if ('fileName' in outcome) await this.downloads.send(response, outcome, call.request.loadedAccount?.id);
      else this.replies.json(response, route.status ?? 200, this.toJson(route, call, outcome));
      return;
    }
    let outcome: Outcome;
    try {
      outcome = await this.submit(route, call, run);
    } catch (error) {
      if (!belongsInForm(error)) throw error;
      return this.showRefusal(route, call, response, error);
    }
    await this.show(outcome, call, response);
  }

  private async run(route: Route, call: Call): Promise<Outcome> {
    if (route.method === 'POST' && !route.allowsActor) this.admission.refuseActor(call.request);
    await route.precondition?.(call);
    const { request, values } = call;
    const input = inputOf(route, call.use);
    // `values` has no secrets.
    const query = (): object =>
      Object.fromEntries(Object.keys(input).map((name) => [name, values[name] ?? queryField(request.req, name)]));
    const given = route.method === 'POST' ? request.appRequest.body : query();
    const account = route.access === 'anyone' ? undefined : call.account();
    return route.handle(call, await readFields(this.texts, given, input, account));
  }

  private async submit({ onRepeat }: Route, call: Call, run: () => Promise<Outcome>): Promise<Outcome> {
    if (!onRepeat) return run();
    const result = await this.receipts.submit(call.request, run);
    return typeof result === 'string' ? onRepeat(call, result) : result;
  }

  /** The first click may have ended the session or replaced its id, and then the second never reaches its handler. */
  private async answerRepeatWithoutLogin(request: SessionRequest, response: unknown, error: LatchkeyError) {
    const route = request.routeTag as Route | undefined;
    if (error.code !== 'LOGIN_REQUIRED' || !route?.onRepeat || !prefersPage(request.req)) return false;
    try {
      await parseBody(request, this.texts);
      const call = this.callOf(request);
      await this.show(await this.submit(route, call, () => Promise.reject(error)), call, response);
      return true;
    } catch {
      return false;
    }
  }

  private toJson({ method, access, answer }: Route, { session }: Call, { json, notice }: Outcome): object {
    const hasMessage = notice && (!answer || answer.properties?.message);
    // A script gets the token where a browser gets the form.
    const hasToken = method === 'GET' && access === 'anyone' && this.sessions.settings.csrf?.token;
    return {
      ...json,
      ...(hasMessage && { message: this.texts.say(`notice.${notice}`) }),
      ...(hasToken && { csrfToken: session.csrfToken() }),
    };
  }

  private async showRefusal(route: Route, call: Call, response: unknown, error: LatchkeyError): Promise<void> {
    const { form, refusalPage = 'problem' } = route;
    let outcome: Outcome = { page: refusalPage };
    try {
      if (form) outcome = await this.run(form, call);
    } catch (failure) {
      if (!form || !belongsInForm(failure)) throw failure;
      // The step may have spent the link that its form needs. Only a field's error is of no use without that form.
      return this.showRefusal(form, call, response, error.code === 'INVALID_INPUT' ? failure : error);
    }
    this.replies.noteRetry(response, error);
    await this.show(outcome, call, response, error);
  }

  private async show(outcome: Outcome, { request, values }: Call, response: unknown, error?: LatchkeyError) {
    if ('to' in outcome) {
      this.redirect(outcome, response);
      return;
    }
    if ('fileName' in outcome) {
      await this.downloads.send(response, outcome, request.loadedAccount?.id);
      return;
    }
    // The URL names only a text, so a link cannot put words of its own on the page.
    const key = `notice.${outcome.notice ?? queryField(request.req, 'notice') ?? ''}`;
    const notice = !error && this.texts.has(key) ? this.texts.say(key) : undefined;
    const document = await this.pages.document(request, outcome.page, { ...outcome.data, values, notice }, error);
    this.replies.page(response, error?.getStatus() ?? 200, document);
  }

  private redirect({ to, viaPage, notice }: Outcome & Redirect, response: unknown): void {
    const url = this.withNotice(to, notice);
    // Browsers apply `form-action`, which helmet sets, to the redirect that follows a form too.
    const policy = String(this.host.httpAdapter.getHeader(response, 'Content-Security-Policy'));
    const mayBeBlocked = !url.startsWith('/') && policy.includes('form-action');
    if (viaPage || mayBeBlocked) this.replies.page(response, 200, forwardingPage(url, this.texts));
    else this.replies.redirect(response, url);
  }

  /** The app's own pages would not know what to do with it. */
  private withNotice(to: string, notice: Notice | undefined): string {
    const url = parseUrl(to, 'http://local.invalid');
    const segments = url?.pathname.split('/') ?? [];
    const isOwnPage = ({ method, path, alwaysRedirects }: Route): boolean => {
      const own = this.urls.path(path).split('/');
      const fits = own.length === segments.length && own.every((it, at) => it.startsWith(':') || it === segments[at]);
      return method === 'GET' && !alwaysRedirects && fits;
    };
    if (!notice || !url || !this.features.routes.some(isOwnPage)) return to;
    url.searchParams.set('notice', notice);
    return url.pathname + url.search;
  }

  private callOf(request: SessionRequest): Call {
    const { settings, urls, texts, features } = this;
    const { req, appRequest, session } = request;
    const fields = (): [string, Field<unknown>][] =>
      features.routes.flatMap((route) => Object.entries(inputOf(route, features.use)));
    this.shownFields ??= [...new Set(fields().flatMap(([name, { isSecret }]) => (isSecret ? [] : name)))];
    const given = this.shownFields.map((name) => [
      name,
      // A text that is too long stays so, and is refused.
      (bodyField(appRequest, name) ?? queryField(req, name))?.slice(0, MAX_TEXT + 1),
    ]);
    return {
      ...{ use: features.use, request, session, settings, urls, texts },
      values: Object.fromEntries(given.filter(([, value]) => value !== undefined)) as Record<string, string>,
      params: (appRequest as { params?: Call['params'] }).params ?? {},
      account: () => {
        const account = request.token ? request.loadedAccount : this.current.of(request);
        if (!account) throw texts.refuse('LOGIN_REQUIRED');
        return account;
      },
    };
  }
}
