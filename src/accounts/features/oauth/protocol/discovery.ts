import { Inject, Injectable } from '@nestjs/common';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { AccountUrls } from '../../../core/web/account-urls.js';
import { oauthOf } from '../options.js';
import { RESOURCE_DOCUMENT, Resources } from '../resources.js';
import { Engine } from './engine.js';

const OPENID_DOCUMENT = '.well-known/openid-configuration';

export const SERVER_DOCUMENTS = [OPENID_DOCUMENT, '.well-known/oauth-authorization-server'];

/** The documents by which a client finds the server. */
@Injectable()
export class Discovery {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly engine: Engine,
    private readonly resources: Resources,
    private readonly urls: AccountUrls,
  ) {}

  /** Each is also there without its path, which is where older clients look. */
  atRoot(): Record<string, () => Promise<object>> {
    const documents: Record<string, () => Promise<object>> = {};
    for (const name of SERVER_DOCUMENTS)
      for (const path of ['', this.urls.path('oauth')]) documents[`/${name}${path}`] = () => this.ofServer();
    for (const path of this.resources.paths) {
      const read = () => Promise.resolve(this.resources.describe(path));
      documents[RESOURCE_DOCUMENT + path] = read;
      documents[RESOURCE_DOCUMENT] ??= read;
    }
    return documents;
  }

  async ofServer(): Promise<object> {
    const { json } = await this.engine.call({ path: `/${OPENID_DOCUMENT}` });
    const open = {
      registration_endpoint: this.urls.link('oauth/register'),
      client_id_metadata_document_supported: true,
    };
    return { ...json, response_modes_supported: ['query'], ...(oauthOf(this.settings).openRegistration && open) };
  }
}
