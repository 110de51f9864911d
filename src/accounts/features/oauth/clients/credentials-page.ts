import { Injectable } from '@nestjs/common';
import { Clock } from '../../../core/session-port.js';
import { AccountUrls } from '../../../core/web/account-urls.js';
import type { ClientCredentials } from './clients.js';

/** What an admin enters in the app. `madeAt` is in milliseconds since 1970, as the page is stored as JSON. */
export type NewClient = ClientCredentials & { name: string; issuer: string; madeAt: number };

/** An old tab may still show a secret that has been replaced, so the page says whose it is and when it was made. */
@Injectable()
export class CredentialsPage {
  constructor(
    private readonly urls: AccountUrls,
    private readonly clock: Clock,
  ) {}

  describe(name: string, credentials: ClientCredentials): NewClient {
    return { ...credentials, name, issuer: this.urls.link('oauth'), madeAt: this.clock.now() };
  }
}
