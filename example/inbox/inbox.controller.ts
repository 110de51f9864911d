import { Controller, Get, UseGuards, UseInterceptors } from '@nestjs/common';
import type { View } from '../pages/document.view.js';
import { html, type Html } from '../pages/html.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { Inbox, type Mail } from './inbox.js';
import { LoopbackGuard } from './loopback.guard.js';

const mailView = ({ to, subject, text, link, code }: Mail): Html =>
  html`<article class="card mail">
    <h2>${subject}</h2>
    <p class="hint">To <bdi>${to}</bdi></p>
    ${code && html`<p class="code">${code}</p>`}
    <pre>${text.trim()}</pre>
    ${link && html`<a class="button" href="${link}">Open the link</a>`}
  </article>`;

/** Whoever reads this page can log in to any account that has no second factor, so only this machine may. */
@Controller('inbox')
@UseGuards(LoopbackGuard)
export class InboxController {
  constructor(private readonly inbox: Inbox) {}

  @Get()
  @UseInterceptors(InLayout)
  show(): View {
    const { mails } = this.inbox;
    const content = html`<h1>Development inbox</h1>
      <p class="lead">The shop's mail ends up here, and only this machine can read it.</p>
      ${mails.map(mailView)}
      ${
        mails.length === 0 &&
        html`<div class="card empty">
          <p>No mail yet.</p>
          <a class="button" href="/account/register">Apply for an account</a>
        </div>`
      }`;
    return { title: 'Development inbox', content };
  }
}
