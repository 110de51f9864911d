import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { ifValid } from '../../core/input/fields.js';
import { provenEmail } from '../../core/input/names.js';
import { sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { domainOf } from '../domains/domain-name.js';
import { Domains } from '../domains/domains.js';
import { type Answer, type ProblemName, SsoProblem, answerOf } from './answer.js';
import { ClientSecrets } from './client-secrets.js';
import { type Connection, type OidcSettings, type SamlSettings, isOidc, isSaml } from './connection.js';
import { Connections } from './connections.js';
import { Oidc } from './protocol/oidc.js';
import { Saml } from './protocol/saml.js';
import { type Asserted, SsoAttempts, type Visit, providerOf } from './sso-attempts.js';

/** A browser's way to an organization's provider, and what it brings back. */
@Injectable()
export class SsoVisits {
  constructor(
    private readonly connections: Connections,
    private readonly clientSecrets: ClientSecrets,
    private readonly domains: Domains,
    private readonly attempts: SsoAttempts,
    private readonly oidc: Oidc,
    private readonly saml: Saml,
    private readonly throttle: Throttle,
    private readonly texts: Texts,
  ) {}

  /** Gives the URL to send the browser to. The answer goes by the domain alone, and says nothing of an account. */
  async beginByEmail(email: string, returnTo: string | undefined, isFreshLogin: boolean): Promise<string> {
    const connection = await this.connections.find(await this.domains.holderOf(domainOf(email)));
    if (!connection) throw this.texts.refuse('SSO_NOT_FOUND');
    return this.begin(
      connection,
      { purpose: 'login', connectionId: connection.id, returnTo, isAskedFor: true },
      email,
      isFreshLogin,
    );
  }

  /** With `isFreshLogin`, the provider is asked not to go by the session that it has. */
  async begin(connection: Connection, visit: Visit, email?: string, isFreshLogin = false): Promise<string> {
    if (isSaml(connection)) this.connections.refreshIfDue(connection);
    else await this.clientSecrets.reseal(connection);
    try {
      return await this.attempts.begin(providerOf(connection.organizationId), visit, (attempt) =>
        isOidc(connection)
          ? this.oidc.loginUrl(connection, attempt, email, isFreshLogin)
          : this.saml.loginUrl(connection as Connection<SamlSettings>, attempt.state, isFreshLogin),
      );
    } catch (error) {
      throw error instanceof SsoProblem ? this.refusal(error.problem) : error;
    }
  }

  /** Checks a SAML response, and gives the fields with which the browser comes back for it, with its cookies. */
  async receiveSamlPost(
    connection: Connection,
    state: string,
    response: string,
  ): Promise<{ state: string; code?: string }> {
    if (!isSaml(connection) || !(await this.attempts.exists(providerOf(connection.organizationId), state)))
      return { state };
    const answer = await this.throttle.paced(() => answerOf(() => this.saml.read(connection, state, response)));
    return { state, code: await this.attempts.keepAnswer(state, answer) };
  }

  /** Spends the attempt. `asserted` is there if the answer is good, and else that has its `problem`. */
  async comeBack(organizationId: string | undefined, callback: Record<string, string>) {
    const visited = providerOf(organizationId);
    const attempt = await this.attempts.open(visited, callback.state, ['login', 'test']);
    const connection = await this.connections.find(organizationId);
    if (connection?.id !== attempt.intent.connectionId) throw this.attempts.expired();
    const posted = isSaml(connection) && this.attempts.openAnswer(attempt, callback.code);
    await this.attempts.spend(visited, attempt);
    const answer =
      posted || (await answerOf(() => this.oidc.read(connection as Connection<OidcSettings>, attempt, callback)));
    return { visit: attempt.intent, connection, ...(await this.checkAnswer(connection, answer)) };
  }

  refusal(reason: ProblemName): LatchkeyError {
    const code = reason === 'unreachable' ? 'SSO_UNAVAILABLE' : 'SSO_LOGIN_FAILED';
    return this.texts.refuse(code, { text: `ssoProblem.${reason}`, details: { reason } });
  }

  private async checkAnswer(
    { id, organizationId, settings }: Connection,
    answer: Answer,
  ): Promise<{ answer: Answer; asserted?: Asserted }> {
    const { subject, groups } = answer;
    const refuse = (problem: ProblemName) => ({ answer: { ...answer, problem } });
    if (answer.problem) return { answer };
    if (subject === undefined) return refuse('noSubject');
    const email = ifValid(provenEmail, answer.email);
    if (email === undefined) return refuse('noEmail');
    if (!(await this.domains.ownsDomainOf(organizationId, email))) return refuse('foreignAddress');
    return {
      answer,
      asserted: {
        connectionId: id,
        identityHash: sha256(JSON.stringify([id, settings.issuer, subject])),
        subject,
        email,
        groups,
      },
    };
  }
}
