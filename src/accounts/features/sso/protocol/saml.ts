import { setImmediate } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { CacheProvider, SAML, SamlConfig } from '@node-saml/node-saml';
import { sha256 } from '../../../core/session-port.js';
import { AccountUrls } from '../../../core/web/account-urls.js';
import { type Received, SsoProblem } from '../answer.js';
import { type Connection, type SamlSettings, addressesOf } from '../connection.js';
import { Outbound, problemOfCall } from './outbound.js';
import { checkRecipient, checkResponse, problemOfResponse, receivedInAssertion } from './saml-assertion.js';
import { type SamlLibraries, type XmlElement, certificatesIn, loadSamlLibraries } from './saml-libraries.js';
import { readMetadata } from './saml-metadata.js';

const CLOCK_SKEW = 120_000;

/**
 * The library's memory of requests, which knows only the one of this attempt. A response has to name that under its
 * signature, and an attempt is spent by its first login. So no assertion can be used twice.
 */
function requestCacheFor(requestId: string): CacheProvider {
  const find = (key: string | null) => Promise.resolve(key === requestId ? new Date().toISOString() : null);
  return { saveAsync: () => Promise.resolve(null), getAsync: find, removeAsync: find, consumeAsync: find };
}

/** The certificate that a response carries only chooses among those that are trusted. */
function certificatesToTry(trusted: readonly string[], response: XmlElement): readonly string[] {
  const carried = certificatesIn([response]);
  const named = trusted.filter((it) => carried.includes(it));
  return named.length > 0 ? named : trusted;
}

/** Speaks SAML 2.0 to the providers of organizations. */
@Injectable()
export class Saml {
  private loading?: Promise<SamlLibraries>;

  constructor(
    private readonly outbound: Outbound,
    private readonly urls: AccountUrls,
  ) {}

  load(): Promise<SamlLibraries> {
    return (this.loading ??= loadSamlLibraries());
  }

  /** `given` is the provider's metadata, or its URL. */
  async discover(organizationId: string, given: string): Promise<SamlSettings> {
    const metadataUrl = /[<\s]/.test(given) ? undefined : given;
    const xml = metadataUrl === undefined ? given : await this.download(organizationId, metadataUrl);
    // What is copied from a browser's view begins with a heading or a dash.
    const root = (await this.load()).parse(xml.replace(/^[^<]+/, '').trim(), 'metadata');
    const settings = readMetadata(root, metadataUrl !== undefined);
    if (!this.outbound.allows(settings.loginUrl)) throw new SsoProblem('badUrl', settings.loginUrl.slice(0, 200));
    return { ...settings, metadataUrl };
  }

  async ownMetadata(organizationId: string): Promise<string> {
    const { callbackUrl, entityId: issuer } = addressesOf(this.urls, organizationId);
    return (await this.load()).saml.generateServiceProviderMetadata({
      issuer,
      callbackUrl,
      identifierFormat: null,
      wantAssertionsSigned: true,
    });
  }

  async loginUrl(connection: Connection<SamlSettings>, state: string, forceAuthn: boolean): Promise<string> {
    return (await this.clientOf(connection, state, { forceAuthn })).getAuthorizeUrlAsync(state, {});
  }

  async read(connection: Connection<SamlSettings>, state: string, response: string): Promise<Received> {
    const { parse } = await this.load();
    const { callbackUrl } = addressesOf(this.urls, connection.organizationId);
    const root = parse(Buffer.from(response, 'base64').toString(), 'response');
    checkResponse(root, callbackUrl);
    const certificates = certificatesToTry(connection.settings.certificates, root);
    const assertion = parse(await this.signedAssertionIn(response, connection, state, certificates), 'response');
    if (!assertion) throw new SsoProblem('badResponse');
    checkRecipient(assertion, callbackUrl);
    return receivedInAssertion(assertion);
  }

  /** The library would try all certificates in one go, and do the whole work for each. Other requests get turns here. */
  private async signedAssertionIn(
    response: string,
    connection: Connection<SamlSettings>,
    state: string,
    certificates: readonly string[],
  ): Promise<string> {
    let problem = new SsoProblem('signature');
    for (const certificate of certificates) {
      await setImmediate();
      const client = await this.clientOf(connection, state, { idpCert: [certificate] });
      try {
        const { profile } = await client.validatePostResponseAsync({ SAMLResponse: response });
        return profile?.getAssertionXml?.() ?? '';
      } catch (error) {
        problem = problemOfResponse(error);
        if (problem.problem !== 'signature') break;
      }
    }
    throw problem;
  }

  private async download(organizationId: string, url: string): Promise<string> {
    if (!this.outbound.allows(url)) throw new SsoProblem('badUrl');
    const response = await this.outbound
      .fetchFor(organizationId)(url, {})
      .catch((error: unknown) => {
        throw problemOfCall(error);
      });
    if (response.status === 200) return response.text();
    throw new SsoProblem(
      'noMetadata',
      [`Status ${response.status}`, response.headers.get('location')].filter(Boolean).join(': '),
    );
  }

  private async clientOf(
    { organizationId, settings }: Connection<SamlSettings>,
    state: string,
    own: Partial<Pick<SamlConfig, 'idpCert' | 'forceAuthn'>>,
  ): Promise<SAML> {
    const { saml } = await this.load();
    const { callbackUrl, entityId } = addressesOf(this.urls, organizationId);
    const requestId = `_${sha256(`request ${state}`)}`;
    return new saml.SAML({
      callbackUrl,
      issuer: entityId,
      audience: entityId,
      entryPoint: settings.loginUrl,
      idpIssuer: settings.issuer,
      idpCert: [...settings.certificates],
      // With neither demanded, the library asks for one of the two.
      wantAssertionsSigned: false,
      wantAuthnResponseSigned: false,
      // The provider chooses how people log in, and what it calls them.
      disableRequestedAuthnContext: true,
      identifierFormat: null,
      acceptedClockSkewMs: CLOCK_SKEW,
      validateInResponseTo: saml.ValidateInResponseTo.always,
      generateUniqueId: () => requestId,
      cacheProvider: requestCacheFor(requestId),
      ...own,
    });
  }
}
