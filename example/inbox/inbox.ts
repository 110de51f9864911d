import { Injectable } from '@nestjs/common';
import type { AccountMailer } from 'nest-latchkey/accounts';

export interface Mail {
  to: string;
  subject: string;
  text: string;
  link?: string;
  code?: string;
}

const KEPT = 50;

/** Stands in for a mail server during development. */
@Injectable()
export class Inbox implements AccountMailer {
  /** Newest first. */
  mails: Mail[] = [];

  send(mail: Mail): void {
    this.mails = [mail, ...this.mails].slice(0, KEPT);
  }
}
