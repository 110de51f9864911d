import { Inject, Injectable } from '@nestjs/common';
import { isRecord } from '../../../../options/checks.js';
import { newId } from '../../../core/account/account-table.js';
import { Invalid, ifValid } from '../../../core/input/fields.js';
import { fetchPublic, isAllowedUrl } from '../../../core/network/public-fetch.js';
import { Clock, parseUrl } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { Texts } from '../../../core/texts/texts.js';
import { clientIp, networkOf } from '../../../core/throttle/client-ip.js';
import { Throttle } from '../../../core/throttle/throttle.js';
import { shortened } from '../../organizations/names.js';
import { fetchWithin } from '../../providers/protocol/provider-fetch.js';
import { oauthOf } from '../options.js';
import { AUTH_METHODS, DEVICE_GRANT, grantTypesOf } from '../protocol/client-metadata.js';
import { OAuthError } from '../protocol/oauth-error.js';
import { clientName, redirectUris } from './client-input.js';
import { ClientRows } from './client-rows.js';
import type { ClientTerms } from './client.js';

const HOUR = 3_600_000;
/** A hosted client may register once for each of its users, from a few IP addresses. */
const PER_ADDRESS = { name: 'registrationsPerAddress', limit: 100, window: HOUR };
const SITE_WIDE = { name: 'registrations', about: '', limit: 5_000, window: HOUR };

const TIMEOUT = 5_000;
const DOCUMENT_LIFETIME = 600_000;
const MAX_URL = 255;

const invalid = (message: string): OAuthError => new OAuthError('invalid_client_metadata', message);

/** Clients that nobody has vouched for: those that register (RFC 7591), and those whose id is the URL of their metadata. */
@Injectable()
export class OpenRegistration {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly rows: ClientRows,
    private readonly throttle: Throttle,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  async register(metadata: unknown): Promise<object> {
    if (!isRecord(metadata)) throw invalid('Send a JSON object.');
    const method = metadata.token_endpoint_auth_method ?? 'client_secret_basic';
    if (!AUTH_METHODS.some((it) => it === method))
      throw invalid(`token_endpoint_auth_method must be one of ${AUTH_METHODS.join(', ')}.`);
    const terms = this.termsIn(metadata, method !== 'none', 'Unnamed app');
    await this.throttle.count([{ ...PER_ADDRESS, about: networkOf(clientIp()) }, SITE_WIDE]);
    const now = Math.floor(this.clock.now());
    const clientId = newId(now);
    const { secret } = await this.rows.insert(clientId, terms, false);
    return {
      client_id: clientId,
      client_id_issued_at: Math.floor(now / 1000),
      client_name: terms.name,
      ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
      redirect_uris: terms.redirectUris,
      token_endpoint_auth_method: method,
      grant_types: grantTypesOf(terms),
      response_types: terms.redirectUris.length > 0 ? ['code'] : [],
    };
  }

  /** Call it before a client asks for access. Its tokens later go by what is stored here, and need no fetch. */
  async refreshDocument(clientId: unknown): Promise<void> {
    const isUrl = typeof clientId === 'string' && /^https?:\/\//.test(clientId);
    if (!isUrl) return;
    // A copy from the time when the option was on would otherwise count for ever, whatever the document says by now.
    if (!oauthOf(this.settings).openRegistration)
      throw new OAuthError('invalid_client', 'This server takes no URL as a client_id.');
    const known = await this.rows.find(clientId);
    if (known && this.clock.now() - known.readAt < DOCUMENT_LIFETIME) return;
    const url = parseUrl(clientId);
    const isPlain =
      url?.href === clientId && url.pathname !== '/' && !url.username && !url.password && !clientId.includes('#');
    if (!isPlain || clientId.length > MAX_URL || !isAllowedUrl(clientId, this.settings.allowPrivateAddresses))
      throw new OAuthError('invalid_client', 'A client_id that is a URL must be a plain https one with a path.');
    // Strangers who fill the limit for all must not lock out a client that is known.
    await this.throttle.count([{ ...PER_ADDRESS, about: networkOf(clientIp()) }, ...(known ? [] : [SITE_WIDE])]);
    const document = await this.fetch(clientId);
    if (document.client_id !== clientId) throw invalid("The document's client_id must be its own URL.");
    const methods = [document.token_endpoint_auth_method ?? 'none', document.token_endpoint_auth_methods_supported];
    if (!methods.flat().includes('none')) throw invalid("The document's token_endpoint_auth_method must be none.");
    await this.rows.save(clientId, this.termsIn(document, false, shortened(url.host)));
  }

  /** Every failure reads the same, or the answers would tell what is on a network. */
  private async fetch(url: string): Promise<Record<string, unknown>> {
    const send = fetchWithin(TIMEOUT, fetchPublic(this.settings.allowPrivateAddresses));
    const document: unknown = await send(url, { headers: { accept: 'application/json' } })
      .then((answer) => (answer.status === 200 ? answer.json() : undefined))
      .catch(() => undefined);
    if (isRecord(document)) return document;
    throw new OAuthError('invalid_client', 'The client_id is a URL that gave no JSON document from a public address.');
  }

  /** All else is dropped. `scope` is no limit, as a client that lacks a scope later asks again under the same id. */
  private termsIn(metadata: Record<string, unknown>, confidential: boolean, usualName: string): ClientTerms {
    const { grant_types: types = ['authorization_code'] } = metadata;
    const hasDevice = Array.isArray(types) && types.includes(DEVICE_GRANT);
    if (!hasDevice && !(Array.isArray(types) && types.includes('authorization_code')))
      throw invalid(`grant_types must have authorization_code or ${DEVICE_GRANT}.`);
    const uris = this.urisIn(metadata.redirect_uris);
    if (uris.length === 0 && !hasDevice) throw new OAuthError('invalid_redirect_uri', 'redirect_uris is missing.');
    const given = metadata.client_name ?? '';
    const name = ifValid(clientName, given === '' ? usualName : given);
    if (name === undefined) throw invalid('client_name must be a plain text of at most 100 characters.');
    return { name, redirectUris: uris, confidential, trusted: false, browserOnly: !hasDevice, scopes: null };
  }

  private urisIn(value: unknown): string[] {
    try {
      return redirectUris(value);
    } catch (error) {
      if (!(error instanceof Invalid)) throw error;
      throw new OAuthError('invalid_redirect_uri', this.texts.say(error.text, error.values));
    }
  }
}
