import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { isHookTimeout } from '../../../options/hook-deadlines.js';
import { queryField, type SessionRequest } from '../session-port.js';
import { detailsOf, Texts } from '../texts/texts.js';
import { Downloads } from './downloads.js';
import { forwardingPage } from './plain-pages.js';
import { OwnAddresses, withQuery } from './own-addresses.js';
import { Pages } from './pages.js';
import { Replies } from './replies.js';
import type { Call, Outcome, Redirect, Route } from './route.js';
import { RouteRunner } from './route-runner.js';

/** A refusal that its form can show, as opposed to a redirect or one that leaves no usable session. */
export const belongsInForm = (error: unknown, request: SessionRequest): error is LatchkeyError =>
  error instanceof LatchkeyError &&
  ('errors' in detailsOf(error) || (isHookTimeout(error) && request.req.method === 'POST' && !request.hasLoggedIn)) &&
  error.getStatus() >= 400 &&
  error.code !== 'LOGIN_REQUIRED';

/** Answers a browser with an outcome or a refusal. */
@Injectable()
export class PageReplies {
  constructor(
    private readonly runner: RouteRunner,
    private readonly pages: Pages,
    private readonly addresses: OwnAddresses,
    private readonly downloads: Downloads,
    private readonly replies: Replies,
    private readonly texts: Texts,
    private readonly host: HttpAdapterHost,
  ) {}

  async show(outcome: Outcome, { request, values }: Call, response: unknown, error?: LatchkeyError): Promise<void> {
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
    // The layout may have written to the session. If that fails only as the page leaves, the browser is shown JSON.
    await request.saveForResponse();
    this.replies.page(response, error?.getStatus() ?? 200, document, this.pages.refusesFrames(outcome.page));
  }

  async showRefusal(route: Route, given: Call, response: unknown, error: LatchkeyError): Promise<void> {
    const { refusalPage = 'problem' } = route;
    // The other account's form would invite sending the same input again.
    const form = error.code === 'OTHER_ACCOUNT' ? undefined : route.form;
    const call = { ...given, refusal: error };
    let outcome: Outcome = { page: refusalPage, data: given.refusalData };
    try {
      if (form) outcome = await this.runner.run(form, call);
    } catch (failure) {
      if (!form || !belongsInForm(failure, call.request)) throw failure;
      // The step may have spent the link that its form needs. Only a field's error is of no use without that form.
      return this.showRefusal(form, call, response, error.code === 'INVALID_INPUT' ? failure : error);
    }
    this.replies.noteRetry(response, error);
    await this.show(outcome, call, response, error);
  }

  async showProblem(request: SessionRequest, response: unknown, error: LatchkeyError): Promise<void> {
    // Such as when the app's `afterLogin` has failed.
    const data = { notice: request.hasLoggedIn ? this.texts.for(request).say('notice.loggedIn') : undefined };
    // The app's layout may fail for the same reason as the request did, and so may what it has written.
    const document = await this.pages
      .document(request, 'problem', data, error)
      .catch(() => this.pages.bareProblem(request, error));
    await request.saveForResponse().catch(() => undefined);
    this.replies.page(response, error.getStatus(), document);
  }

  redirect({ to, viaPage, notice }: Outcome & Redirect, response: unknown): void {
    // The app's own pages would not know what to do with a notice.
    const url = notice && this.addresses.isPage(to) ? withQuery(to, { notice }) : to;
    // Browsers apply `form-action`, which helmet sets, to the redirect that follows a form too.
    const policy = String(this.host.httpAdapter.getHeader(response, 'Content-Security-Policy'));
    const mayBeBlocked = !url.startsWith('/') && policy.includes('form-action');
    if (viaPage || mayBeBlocked) this.replies.page(response, 200, forwardingPage(url, this.texts));
    else this.replies.redirect(response, url);
  }
}
