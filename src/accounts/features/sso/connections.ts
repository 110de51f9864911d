import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { type BigIntColumn, Statements } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { Fields } from '../../core/input/fields.js';
import { Clock, SessionRequest, randomToken } from '../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { Domains } from '../domains/domains.js';
import { isId } from '../organizations/names.js';
import { type Acting, OrganizationSteps } from '../organizations/organization-steps.js';
import { type OrganizationDetails, summarize } from '../organizations/organization.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Secrets } from '../two-factor/secrets.js';
import { SsoProblem } from './answer.js';
import { ClientSecrets } from './client-secrets.js';
import { connectionInput } from './connection-input.js';
import {
  type Connection,
  type SamlSettings,
  type ConnectionSettings,
  type SsoConnection,
  describeConnection,
} from './connection.js';
import { Oidc } from './protocol/oidc.js';
import { Outbound } from './protocol/outbound.js';
import { Saml } from './protocol/saml.js';
import { CONNECTIONS } from './tables.js';

const CONNECT_ATTEMPTS = { name: 'ssoConnections', limit: 120, window: 3_600_000 };
/** Metadata from a URL is read again at a login, once it is this old. */
const METADATA_LIFETIME = 3_600_000;
const WARNS_WITHIN = 30 * 86_400_000;

type Row = Record<'connection_id' | 'version' | 'settings', string> & {
  secret: string | null;
  tested_at: BigIntColumn | null;
  read_at: BigIntColumn;
};

/** The identity provider of each organization. */
@Injectable()
export class Connections implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly steps: OrganizationSteps,
    private readonly domains: Domains,
    private readonly oidc: Oidc,
    private readonly saml: Saml,
    private readonly outbound: Outbound,
    private readonly secrets: Secrets,
    private readonly clientSecrets: ClientSecrets,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async onModuleInit(): Promise<void> {
    if (!this.settings.sso) return;
    this.secrets.writingKey('sso');
    // Without routes nobody logs in, as in the command `latchkey`.
    if (this.settings.routes) await this.saml.load();
  }

  async find(id: unknown, sql: Statements = this.db): Promise<Connection | undefined> {
    if (!isId(id)) return undefined;
    const [row] = await sql.find<Row>(CONNECTIONS, 'connection_id, version, settings, secret, tested_at, read_at', {
      id,
    });
    return (
      row && {
        id: row.connection_id,
        organizationId: id,
        version: row.version,
        secret: row.secret,
        settings: JSON.parse(row.settings) as ConnectionSettings,
        testedAt: row.tested_at === null ? null : new Date(Number(row.tested_at)),
        readAt: Number(row.read_at),
      }
    );
  }

  async require(id: unknown, sql?: Statements): Promise<Connection> {
    const connection = await this.find(id, sql);
    if (!connection) throw this.texts.refuse('SSO_NOT_CONNECTED');
    return connection;
  }

  /** It takes the place of the one before. With another issuer, that one's identities and sessions end. */
  async connect(
    id: string,
    input: Fields<typeof connectionInput>,
    by?: Acting,
    isTested = false,
  ): Promise<SsoConnection> {
    if (by) await this.throttle.count([{ ...CONNECT_ATTEMPTS, about: id }]);
    const settings = await this.discover(id, input, by);
    const secret = input.clientSecret === undefined ? null : this.clientSecrets.seal(id, input.clientSecret);
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const before = await this.find(id, tx);
      const isSame = before?.settings.type === settings.type && before.settings.issuer === settings.issuer;
      if (before && !isSame) await this.end(organization, before, tx);
      else if (before) await tx.delete(CONNECTIONS, { id });
      await tx.insert(CONNECTIONS, {
        id,
        organization_id: id,
        connection_id: isSame ? before.id : randomToken(22),
        version: randomToken(22),
        settings: toAsciiJson(settings),
        secret: hidden(secret),
        read_at: this.now(),
        tested_at: isTested ? this.now() : null,
      });
      this.events.emit('ssoConnected', { organization: summarize(organization), issuer: settings.issuer }, tx);
      return describeConnection(await this.require(id, tx));
    });
  }

  disconnect(id: string, by?: Acting): Promise<void> {
    return this.steps.run(id, { by }, async ({ tx, organization }) =>
      this.end(organization, await this.require(id, tx), tx),
    );
  }

  /** A test says nothing of what has been saved since it began. Gives whether it counts. */
  noteTest({ organizationId: id, settings }: Connection, version: string, by: Acting): Promise<boolean> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      if (!(await tx.update(CONNECTIONS, { tested_at: this.now() }, { id, version }))) return false;
      this.events.emit('ssoTested', { organization: summarize(organization), issuer: settings.issuer }, tx);
      return true;
    });
  }

  certificateWarningFor(connection: SsoConnection | null): 'expiring' | 'expired' | undefined {
    const timeLeft = Number(connection?.certificatesExpireAt ?? Infinity) - this.now();
    if (timeLeft >= WARNS_WITHIN) return undefined;
    return timeLeft > 0 ? 'expiring' : 'expired';
  }

  /** Picks up a provider's next certificate. If that fails, what is stored goes on serving. */
  refreshIfDue({ organizationId: id, settings, version, readAt }: Connection<SamlSettings>): void {
    const { metadataUrl, issuer } = settings;
    if (metadataUrl === undefined || this.now() - readAt < METADATA_LIFETIME) return;
    const refresh = async (): Promise<void> => {
      if (!(await this.db.update(CONNECTIONS, { read_at: this.now() }, { id, read_at: readAt }))) return;
      const fresh = await this.saml.discover(id, metadataUrl).catch(() => undefined);
      if (fresh?.issuer !== issuer || isDeepStrictEqual(fresh, settings)) return;
      await this.steps.run(id, { by: undefined }, async ({ tx, organization }) => {
        if (await tx.update(CONNECTIONS, { settings: toAsciiJson(fresh) }, { id, version }))
          this.events.emit('ssoConnected', { organization: summarize(organization), issuer }, tx);
      });
    };
    // The log must not take the visitor for whoever has changed it.
    this.background.run("Reading a provider's metadata", () => SessionRequest.outside(refresh));
  }

  /** The last domain may have been removed since the test. */
  async hasTestedProvider(id: string, tx: Transaction): Promise<boolean> {
    if (!(await this.find(id, tx))?.testedAt) return false;
    return (await this.domains.list(id, tx)).some(({ verified }) => verified);
  }

  private async discover(
    id: string,
    { type, issuer = '', clientId = '', metadata = '' }: Fields<typeof connectionInput>,
    by: Acting | undefined,
  ): Promise<ConnectionSettings> {
    try {
      return await (type === 'oidc' ? this.oidc.discover(id, issuer, clientId) : this.saml.discover(id, metadata));
    } catch (error) {
      if (!(error instanceof SsoProblem)) throw error;
      this.outbound.warnIfPrivate(error, type === 'oidc' ? issuer : metadata);
      const { problem: reason, detail } = error;
      const sentence = this.texts.say(`ssoProblem.${reason}`);
      // A page sets the detail apart. Code that calls the service sees only the message.
      const message = by || !detail ? sentence : `${sentence} (${detail})`;
      throw this.texts.refuse('INVALID_INPUT', {
        errors: { [type === 'oidc' ? 'issuer' : 'metadata']: message },
        details: { reason, detail },
      });
    }
  }

  private async end(
    organization: OrganizationDetails,
    { settings: { issuer } }: Connection,
    tx: Transaction,
  ): Promise<void> {
    if (organization.policy.requireSso) throw this.texts.refuse('SSO_REQUIRED');
    await tx.delete(CONNECTIONS, { id: organization.id });
    await this.domains.endSsoSessions(organization.id, tx);
    this.events.emit('ssoDisconnected', { organization: summarize(organization), issuer }, tx);
  }

  private now(): number {
    return Math.floor(this.clock.now());
  }
}
