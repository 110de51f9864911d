import type { TextKey } from '../../core/texts/texts.js';
import type { Page } from '../../core/web/page.js';
import { utcTime } from '../../core/web/time.js';
import type { AuditEntry } from './entry.js';

// How the pages put an entry into words.

const MAX_DETAIL = 500;

function knownLabel({ text, auditLabels }: Page, kind: string, name: unknown): string | undefined {
  const key = `audit.${kind}.${String(name)}`;
  return auditLabels?.includes(key) ? text(key as TextKey) : undefined;
}

/** The app's own types have no text, and are shown as they are. */
export const typeLabel = (page: Page, type: string): string => knownLabel(page, 'type', type) ?? type;

export const nameOf = ({ audit, text }: Page, id: string): string =>
  audit?.names?.get(id) ?? `${text('audit.deleted')} (…${id.slice(-6)})`;

function show(value: unknown): string {
  const whole = Array.isArray(value)
    ? value.map(show).join(', ')
    : typeof value === 'string'
      ? value
      : JSON.stringify(value);
  return whole.length > MAX_DETAIL ? `${whole.slice(0, MAX_DETAIL)}…` : whole;
}

/** How a login or a confirmation was proven, or which provider an entry is about. */
function wayOf(page: Page, { method, details: { provider, secondFactor } }: AuditEntry): string {
  const label = page.options.providers?.find(({ name }) => name === provider)?.label ?? provider;
  const first =
    typeof label === 'string' ? page.label(label) : method && (knownLabel(page, 'method', method) ?? method);
  return [...new Set([first, knownLabel(page, 'method', secondFactor)])].filter(Boolean).join(' + ');
}

function reasonOf(page: Page, { type, details: { reason } }: AuditEntry): string | undefined {
  if (reason === undefined) return undefined;
  if (type === 'suspended') return show(reason);
  const refusal = type === 'loginFailed' ? page.text('audit.refused') : undefined;
  return knownLabel(page, 'reason', reason) ?? refusal;
}

/** The roles within an organization are named as on its other pages. */
function roleNames({ text, label }: Page, { details }: AuditEntry, roles: unknown[]): unknown[] {
  if (details.organizationId === undefined) return roles;
  return roles.map((role) =>
    role === 'owner' || role === 'admin' || role === 'member' ? text(`organizationRole.${role}`) : label(String(role)),
  );
}

/** One that the site has dropped since goes by its name. */
function scopeLabel({ text, label, auditLabels, auditScopes }: Page, name: string): string {
  const key = `oauth.scope.${name}`;
  return auditLabels?.includes(key) ? text(key as TextKey) : label(auditScopes?.get(name) ?? name);
}

/** Which app an entry is about, what it was allowed, and why that ended. */
function appDetails(page: Page, entry: AuditEntry): (string | false | undefined)[] {
  const { clientName, scopes } = entry.details;
  if (typeof clientName !== 'string') return [];
  const allowed = Array.isArray(scopes) ? scopes.map((name) => scopeLabel(page, String(name))) : [];
  return [
    page.text('audit.app', { name: clientName }),
    allowed.length > 0 && page.text('audit.scopes', { scopes: allowed.join(', ') }),
    reasonOf(page, entry),
  ];
}

function ownDetails(page: Page, entry: AuditEntry): (string | false | undefined)[] {
  const { text } = page;
  const { roles, until, impersonatorId, keyId, of, limit, email, oldEmail, username, oldUsername } = entry.details;
  const change = (before: unknown, after: unknown): string => [before, after].filter(Boolean).map(show).join(' → ');
  const {
    organization,
    slug,
    oldOrganization,
    oldSlug,
    requireSecondFactor,
    requireSso,
    keyName,
    domain,
    group,
    issuer,
    clientId,
  } = entry.details;
  const named = (name: unknown, short: unknown): unknown => typeof name === 'string' && `${name} (${show(short)})`;
  const namesOrganization = page.name !== 'organizationLog' || /^organization(Created|Renamed)$/.test(entry.type);
  return [
    namesOrganization && change(named(oldOrganization, oldSlug), named(organization, slug)),
    typeof requireSecondFactor === 'boolean' &&
      text(requireSecondFactor ? 'audit.factorRequired' : 'audit.factorOptional'),
    requireSso === true && text('audit.ssoRequired'),
    requireSso === false && page.options.sso && text('audit.ssoOptional'),
    // Two clients can have one name.
    ...(clientId === undefined ? [reasonOf(page, entry)] : [...appDetails(page, entry), show(clientId)]),
    typeof until === 'string' &&
      /^\d{4}-.*Z$/.test(until) &&
      text('audit.until', { until: utcTime(page, new Date(until)) }),
    // An invitation that has no account yet shows its address in the account's place.
    (entry.accountId !== null || entry.details.organizationId !== undefined) && change(oldEmail, email),
    change(oldUsername, username),
    Array.isArray(roles) &&
      (roles.length > 0 ? `${text('account.roles')}: ${show(roleNames(page, entry, roles))}` : text('admin.noRoles')),
    typeof impersonatorId === 'string' &&
      impersonatorId !== entry.actorId &&
      text('audit.impersonator', { name: nameOf(page, impersonatorId) }),
    ...[keyName, domain, group, issuer].map((name) => typeof name === 'string' && name),
    typeof keyId === 'string' && `${entry.details.organizationId ? 'lko' : 'lk'}_${keyId}`,
    knownLabel(page, 'type', of),
    knownLabel(page, 'limit', limit),
  ];
}

/** How it was done, and for admins every other detail too. */
export function notesOn(page: Page, entry: AuditEntry): string[] {
  const { type, details, accountId, actorId, source } = entry;
  const notes: (string | false | undefined)[] = [wayOf(page, entry)];
  const inOrganization =
    details.organizationId !== undefined && typeof details.organization === 'string' && details.organization;
  // An organization's admin is no admin of the site.
  if (page.name === 'activity')
    notes.push(
      details.organizationId === undefined
        ? actorId !== null && actorId !== accountId && page.text('audit.byAdmin')
        : inOrganization,
      ...(knownLabel(page, 'type', type) ? appDetails(page, entry) : []),
    );
  else if (knownLabel(page, 'type', type)) notes.push(...ownDetails(page, entry));
  else
    for (const [name, value] of Object.entries(details))
      if (name !== 'organizationId' || page.name !== 'organizationLog') notes.push(`${name}: ${show(value) || '–'}`);
  if (source === 'impersonation' && details.impersonatorId === undefined) notes.push(page.text('audit.whileActing'));
  return notes.filter((note): note is string => Boolean(note));
}
