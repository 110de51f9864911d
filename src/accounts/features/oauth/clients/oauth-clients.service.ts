import { Inject, Injectable } from '@nestjs/common';
import { Background } from '../../../core/background.js';
import { readFields, refuseUnknownFields } from '../../../core/input/fields.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { Texts } from '../../../core/texts/texts.js';
import { oauthOf } from '../options.js';
import { listInput } from './client-input.js';
import { ClientRows } from './client-rows.js';
import { type OAuthClient, toPublicClient } from './client.js';
import { Clients } from './clients.js';

/**
 * The apps that can ask your users for access. These methods check no role.
 *
 * @example
 * const { clientId, clientSecret } = await clients.create({ name: 'Wiki', redirectUris, confidential: true });
 */
@Injectable()
export class OAuthClientsService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly clients: Clients,
    private readonly rows: ClientRows,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  /** The secret of a confidential client is given only this once. */
  create(fields: {
    name: string;
    redirectUris?: readonly string[];
    confidential?: boolean;
    trusted?: boolean;
    browserOnly?: boolean;
    scopes?: readonly string[];
  }): Promise<{ clientId: string; clientSecret?: string }> {
    return this.step(async () => {
      const { input } = this.clients;
      refuseUnknownFields(fields, input, this.texts);
      return this.clients.create(await readFields(this.texts, fields, input));
    });
  }

  async find(clientId: string): Promise<OAuthClient | undefined> {
    const client = await this.step(() => this.rows.find(clientId));
    return client && toPublicClient(client);
  }

  /** 50 of those that you have added, or with `unverified` of those that have registered themselves. */
  list(query: { unverified?: boolean; after?: string } = {}): Promise<{ clients: OAuthClient[]; next: string | null }> {
    return this.step(async () => {
      const { unverified, after } = await readFields(this.texts, query, listInput);
      return this.rows.page(!unverified, after);
    });
  }

  /** The old secret stops working at once. Users stay connected. */
  replaceSecret(clientId: string): Promise<{ clientId: string; clientSecret?: string }> {
    return this.step(() => this.clients.replaceSecret(clientId));
  }

  /** All its tokens stop working at once. */
  remove(clientId: string): Promise<void> {
    return this.step(() => this.clients.remove(clientId));
  }

  private step<T>(work: () => Promise<T>): Promise<T> {
    return this.background.step(async () => {
      oauthOf(this.settings);
      return work();
    });
  }
}
