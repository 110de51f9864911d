import { setTimeout as sleep } from 'node:timers/promises';
import { SqlDatabase } from '../../../src/sql/sql-database.js';
import { liveTokensOf, oauthFaultsIn, oauthSteps } from './oauth-steps.js';
import { organizationFaultsIn, organizationsIn } from './organizations.js';
import { steps } from './steps.js';
import { createWorld } from './world.js';
import { sourceOf } from '../../support/query-log.js';

/** How long the second step may take before it counts as waiting for a lock of the first. */
const BLOCKED_AFTER = 120;
/** Refused attempts, and what follows from sessions being there or not. */
const INCIDENTAL = [
  'loginFailed',
  'confirmationFailed',
  'throttled',
  'sessionRevoked',
  'rememberRevoked',
  'secondFactorAsked',
  'impersonationStopped',
  'ssoBypassed',
];

/** Calls `before` ahead of each statement and commit of the first instance, apart from those of the throttle. */
function watchStatements({ site }, before) {
  const { send, transaction } = SqlDatabase.prototype;
  const isWatched = (db) => db.driver.source === sourceOf(site.apps[0].app);
  jest.spyOn(SqlDatabase.prototype, 'send').mockImplementation(async function (statement) {
    if (isWatched(this) && !statement.sql.includes('latchkey_counters')) await before();
    return send.call(this, statement);
  });
  jest.spyOn(SqlDatabase.prototype, 'transaction').mockImplementation(function (work) {
    if (!isWatched(this)) return transaction.call(this, work);
    return transaction.call(this, async (query, forHooks) => {
      const result = await work(async (...given) => (await before(), query(...given)), forHooks);
      await before();
      return result;
    });
  });
}

/** What a race has come to, without the ids and times that differ from run to run. */
export async function outcomeOf(arena, world, answers, events) {
  const { site, clients } = world;
  const stored = await arena.dump();
  const accounts = stored.latchkey_accounts;
  const accountOf = (id) => accounts.find((it) => it.id === id);
  const isInvitation = (id) => stored.latchkey_organization_invitations.some((it) => `!${it.id}` === id);
  const ownerOf = (id) =>
    accountOf(id)?.username ?? (id.startsWith('~') || isInvitation(id) ? 'invitation' : undefined);
  const owned = arena.tables.flatMap(({ name, owner }) =>
    owner ? stored[`latchkey_${name}`].map((row) => ({ ...row, table: name, owner: row[owner] })) : [],
  );
  // An impersonation goes on to a page of the member's, which ends it if they are gone.
  const users = stored.latchkey_sessions
    .filter(({ marker, payload }) => !Number(marker) && !payload.includes('"actor"'))
    .flatMap(({ payload }) => /"userId":"([^"]+)"/.exec(payload)?.[1] ?? []);
  const isLive = ({ stamp, owner }) => !stamp || stamp === accountOf(owner)?.stamp;
  const audit = stored.latchkey_audit.map(({ type }) => type);
  const mails = [];
  for (const to of ['reader', 'moved', 'a', 'b', 'admin-a', 'admin-b', 'partner', 'colleague', 'stranger', 'newcomer'])
    // The warning of a new device goes to whichever address the account has once the login is through.
    mails.push(
      ...(await site.mailsTo(`${to}@example.com`)).map(({ kind }) =>
        kind === 'newDevice' ? kind : `${kind} to ${to}`,
      ),
    );
  const telling = (types) => types.filter((type) => !INCIDENTAL.includes(type)).sort();
  const signedIn = {};
  for (const [side, client] of Object.entries(clients)) signedIn[side] = await site.whoIs(client);
  const liveTokens = world.oauth ? await liveTokensOf(world, answers) : [];
  const made = accounts.filter(({ status }) => status !== 'unverified').map(({ id }) => id);
  return {
    faults: [
      ...answers.filter(({ status }) => status >= 500).map(({ text }) => text),
      ...site.apps.flatMap(({ logs }) => logs.splice(0)),
      ...owned.filter(({ owner }) => !ownerOf(owner)).map(({ table }) => `A row of ${table} has no owner.`),
      ...users.filter((id) => !accountOf(id)).map(() => 'A session has no owner.'),
      ...stored.latchkey_audit
        .filter((it) => it.address && it.account_id && !ownerOf(it.account_id))
        .map(({ type }) => `${type} keeps an IP address.`),
      ...(`${stored.wallets.map(({ id }) => id).sort()}` === `${made.sort()}` ? [] : ["The app's rows differ."]),
      ...organizationFaultsIn(stored, arena.tables),
      ...oauthFaultsIn(stored),
      ...telling(events)
        .filter((type) => !audit.includes(type))
        .map((type) => `${type} is not in the log.`),
    ],
    succeeded: answers.map(({ status, headers }) => status < 400 && !/error/.test(headers.location ?? '')),
    accounts: accounts
      .map((it) =>
        [
          it.username,
          it.email,
          it.email_verified,
          it.status,
          it.roles,
          it.suspension_reason,
          !it.password_hash,
          Object.keys(JSON.parse(it.profile ?? '{}')).sort(),
        ].join(' '),
      )
      .sort(),
    organizations: organizationsIn(stored),
    rows: owned
      .filter(isLive)
      .map((row) => [row.table, ownerOf(row.owner), row.purpose, row.email, row.name].join(' ').trim())
      .sort(),
    ...{ signedIn, liveTokens, events: telling(events), audit: telling(audit), mails: mails.sort() },
  };
}

/**
 * Runs two steps in both orders, and then interleaved: the second runs while the first stands before one of its
 * statements. `choose` picks those from all that it has. Gives the outcomes.
 */
export async function race(arena, [first, second, state], choose = (places) => places) {
  const [a, b] = [first, second].map((name) => steps[name] ?? oauthSteps[name]);
  const world = await createWorld(
    arena,
    state,
    [a, b].flatMap(({ needs = [] }) => needs),
  );
  const requests = [await a.prepare(world, 'a'), await b.prepare(world, 'b')];
  const jars = Object.values(world.clients).map((client) => [client, new Map(client.cookies)]);
  await outcomeOf(arena, { site: world.site, clients: {} }, [], []);
  const start = { ...(await arena.dump()), latchkey_audit: [], latchkey_counters: [] };
  arena.events ??= arena.site.record(...arena.features.on.flatMap(({ events = [] }) => events));

  async function trial(run) {
    await arena.restore(start);
    for (const [client, cookies] of jars) client.cookies = new Map(cookies);
    arena.events.length = 0;
    const answers = await run().finally(() => jest.restoreAllMocks());
    await arena.site.settle();
    return outcomeOf(
      arena,
      world,
      answers,
      arena.events.map(({ type }) => type),
    );
  }
  const whole = (request) => request().finally(arena.site.settle);

  let count = 0;
  const inOrder = await trial(async () => {
    watchStatements(arena, () => count++);
    const answer = await whole(requests[0]);
    jest.restoreAllMocks();
    return [answer, await whole(requests[1])];
  });
  const reversed = await trial(async () => [await whole(requests[1]), await whole(requests[0])].reverse());
  const raced = { 'at once': await trial(() => Promise.all(requests.map((request) => request()))) };
  for (const place of choose([...Array(count).keys()])) {
    raced[`before statement ${place}`] = await trial(async () => {
      let [at, other] = [0, undefined];
      watchStatements(arena, () => at++ === place && Promise.race([(other = requests[1]()), sleep(BLOCKED_AFTER)]));
      return [await whole(requests[0]), await (other ?? requests[1]())];
    });
  }
  return { serial: [inOrder, reversed], raced };
}

/** Every ordered pair of steps, in each state in which both can be tried. */
export const allPairs = Object.entries(steps).flatMap(([first, a]) =>
  Object.entries(steps).flatMap(([second, b]) =>
    a.on.filter((it) => b.on.includes(it)).map((it) => [first, second, it]),
  ),
);
