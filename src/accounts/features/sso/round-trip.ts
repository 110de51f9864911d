import { hasCode, LatchkeyError } from '../../../errors.js';
import { ifValid } from '../../core/input/fields.js';
import { provenEmail } from '../../core/input/names.js';
import { asHeldBy, CurrentAccount } from '../../core/login/current-account.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { Stages } from '../../core/login/stages.js';
import type { LinkKind } from '../../core/mail/link-kind.js';
import { isForCurrentEmail } from '../../core/mail/links.js';
import { MailedCodes } from '../../core/mail/mailed-codes.js';
import type { PageData } from '../../core/web/page.js';
import { type Call, type Outcome, summaryOf } from '../../core/web/route.js';
import { GroupRoles } from '../domains/group-roles.js';
import { summarize } from '../organizations/organization.js';
import { routeOf } from '../organizations/route.js';
import { Switching } from '../organizations/switching.js';
import { noteDestination } from '../providers/round-trip.js';
import { type Answer, type ProblemName, SsoProblem, shortenForPage } from './answer.js';
import type { Connection } from './connection.js';
import { Connections } from './connections.js';
import { type Asserted, SsoAttempts, type Visit, providerOf } from './sso-attempts.js';
import { SsoLogins, type LinkProof } from './sso-logins.js';
import { SsoVisits } from './visits.js';

// What follows once a browser is back from an organization's provider.

const LOGIN = { method: 'sso' };

/** The mailed code with which the owner of an account lets an organization's provider open it. */
export const LINK_CODE: LinkKind = { purpose: 'sso', lifetime: 600_000, applies: isForCurrentEmail };

export async function comeBack(call: Call, callback: Record<string, string>): Promise<Outcome> {
  const { use, params } = call;
  const { visit, connection, answer, asserted } = await use(SsoVisits).comeBack(params.id, callback);
  if (visit.purpose === 'test') return showTest(call, visit, connection, answer);
  keepForRefusalPage(call, visit.returnTo, ifValid(provenEmail, answer.email));
  if (!asserted) throw await refuse(call, answer.problem ?? 'badResponse');
  return logIn(call, connection.organizationId, asserted, visit.returnTo, { isAskedFor: visit.isAskedFor });
}

export async function finishLink(call: Call, token: string, code: string): Promise<Outcome> {
  const { use, params } = call;
  const visited = providerOf(params.id);
  const attempt = await use(SsoAttempts).open(visited, token, ['link']);
  const { asserted, accountId, returnTo } = attempt.intent;
  keepForRefusalPage(call, returnTo, asserted.email);
  // Counted apart, or a provider could use up the guesses that the account has for its second factor.
  const proven = await use(MailedCodes)
    .spend(accountId, { kind: LINK_CODE, secret: token }, code, `link ${accountId}`)
    .catch(async (error: unknown) => {
      if (hasCode(error, 'INVALID_CODE')) await use(LoginReports).reportWrongProof(accountId, LOGIN, error.code);
      else if (hasCode(error, 'THROTTLED')) await use(LoginReports).recordFailure(accountId, LOGIN, error.code);
      throw error;
    });
  await use(SsoAttempts).spend(visited, attempt);
  return logIn(call, visited.name, asserted, returnTo, { proven });
}

/** The attempt is spent by the time that a refusal is shown. */
function keepForRefusalPage({ refusalData }: Call, returnTo: string | undefined, email: string | undefined): void {
  Object.assign(refusalData, { ssoLogin: { returnTo, email } } satisfies PageData);
}

async function logIn(
  call: Call,
  id: string,
  asserted: Asserted,
  returnTo: string | undefined,
  linkProof: LinkProof,
): Promise<Outcome> {
  const { use, urls } = call;
  await noteDestination(call, { returnTo });
  const { organization, unlinked } = await use(SsoLogins)
    .logIn(id, asserted, linkProof)
    .catch(async (error: unknown) => {
      throw error instanceof SsoProblem ? await refuse(call, error.problem) : error;
    });
  if (!unlinked) {
    const json = summaryOf(asHeldBy(call.request, call.account()));
    return { to: returnTo ?? use(Switching).urlOf(organization), json };
  }
  await use(Stages).requireMayLogIn(unlinked, LOGIN);
  return use(SsoAttempts).begin(
    providerOf(id),
    { purpose: 'link', asserted, accountId: unlinked.id, email: unlinked.email, returnTo },
    async ({ state }) => {
      const details = { organization: summarize(organization), values: () => ({ organization: organization.name }) };
      await use(MailedCodes).send('ssoLink', unlinked, { kind: LINK_CODE, secret: state }, details);
      return { to: urls.path(`sso/${id}/link`, { token: state }) };
    },
  );
}

async function refuse({ use }: Call, problem: ProblemName): Promise<LatchkeyError> {
  const refusal = use(SsoVisits).refusal(problem);
  await use(LoginReports).recordFailure(undefined, LOGIN, refusal.code);
  return refusal;
}

/** It signs in and links nobody. */
async function showTest(
  call: Call,
  visit: Extract<Visit, { purpose: 'test' }>,
  connection: Connection,
  answer: Answer,
): Promise<Outcome> {
  const { use, request, urls } = call;
  const { organizationId: id } = connection;
  const account = await use(CurrentAccount).require();
  if (account.id !== visit.accountId) throw use(SsoAttempts).expired();
  const counts =
    !answer.problem &&
    (await use(Connections).noteTest(connection, visit.version, { request, account, role: 'owner' }));
  const roles = counts
    ? use(GroupRoles).rolesAfter([], await use(GroupRoles).list(id), answer.groups ?? [])
    : undefined;
  const result = { ...shortenForPage(answer), roles, problem: counts ? undefined : (answer.problem ?? 'changed') };
  return use(SsoAttempts).begin(providerOf(id), { purpose: 'result', result }, ({ state }) => ({
    to: urls.path(routeOf(id, 'sso'), { test: state }),
  }));
}
