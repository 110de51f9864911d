import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { SessionService } from 'nest-latchkey';
import type { Account, Page } from 'nest-latchkey/accounts';
import { countItems } from '../cart/cart.js';
import { documentView, type View, type Visitor } from './document.view.js';
import { Html } from './html.js';

export const SITE_NAME = 'Tea Shop';

/** Puts the shop's frame around its own pages and those of AccountsModule. */
@Injectable()
export class Layout {
  // A singleton that acts on the current request, so nothing here is request-scoped.
  constructor(private readonly session: SessionService) {}

  async page(request: Request, view: View, loginPrompt?: () => string): Promise<string> {
    const visitor = await this.visitor(loginPrompt);
    return documentView(SITE_NAME, request, view, { ...visitor, visits: this.session.increment('visits') }).text;
  }

  /** The error may be that the session cannot be read or saved. So this page can do without it, and writes nothing. */
  async errorPage(request: Request, view: View, loginPrompt?: () => string): Promise<string> {
    return documentView(SITE_NAME, request, view, await this.visitor(loginPrompt).catch(() => undefined)).text;
  }

  accountPage(page: Page, content: string): Promise<string> {
    const [request, view] = [page.request as Request, { title: page.title, content: new Html(content) }];
    // A guest's account pages are the login form, or link to it.
    const loginPrompt = page.account && (() => page.loginPrompt({ returnTo: '/' }));
    return page.name === 'problem' ? this.errorPage(request, view, loginPrompt) : this.page(request, view, loginPrompt);
  }

  private async visitor(loginPrompt?: () => string): Promise<Visitor> {
    const account = (await this.session.user()) as Account | undefined;
    return {
      account,
      prompt: loginPrompt && new Html(loginPrompt()),
      notice: this.session.getFlash('notice'),
      refusal: this.session.getFlash('refusal'),
      cartSize: countItems(this.session.get('cart', {})),
    };
  }
}
