import { Controller, Get, UseGuards, UseInterceptors } from '@nestjs/common';
import type { View } from '../pages/document.view.js';
import { html, type Html } from '../pages/html.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { Inbox, type Mail } from './inbox.js';
import { LoopbackGuard } from './loopback.guard.js';

const mailView = (t: Texts, { to, subject, text, link, code }: Mail): Html =>
  html`<article class="card mail">
    <h2>${subject}</h2>
    <p class="hint">${t.to} <bdi>${to}</bdi></p>
    ${code && html`<p class="code">${code}</p>`}
    <pre>${text.trim()}</pre>
    ${link && html`<a class="button" href="${link}">${t.openLink}</a>`}
  </article>`;

/** Whoever reads this page can log in to any account that has no second factor, so only this machine may. */
@Controller('inbox')
@UseGuards(LoopbackGuard)
export class InboxController {
  constructor(private readonly inbox: Inbox) {}

  @Get()
  @UseInterceptors(InLayout)
  show(@VisitorTexts() t: Texts): View {
    const { mails } = this.inbox;
    const content = html`<h1>${t.inboxTitle}</h1>
      <p class="lead">${t.inboxHint}</p>
      ${mails.map((mail) => mailView(t, mail))} ${mails.length === 0 && html`<p class="card empty">${t.noMail}</p>`}`;
    return { title: t.inboxTitle, content };
  }
}
