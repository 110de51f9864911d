import { OrganizationsService } from 'nest-latchkey/accounts';
import { Authenticator } from '../passkeys/authenticator.js';
import { callbackAfter, logInAt, newPerson } from '../providers/visits.js';
import { NEW_PASSWORD, PASSWORD, restarted, someone } from '../site.js';
import { addApp, finish, nextCode, pending } from '../two-factor/support.js';
import { OAUTH_CASES } from './oauth-cases.js';
import { MANY_GRANTS } from './oauth-rows.js';
import { addMemberships, LARGE, lateId } from './organization-rows.js';
import { SSO_CASES } from './sso-cases.js';

/** What any request may cost, with the work that it leaves to the background. It is too little to read the sessions. */
const usual = ({ sessions }) => ({ statements: 60, rows: Math.max(200, sessions / 5), bytes: 100_000 });

/** Each of these names a way in which a case may cost more, and gives what it adds. */
const ALLOWANCES = {
  // A session's last use and handle are inside its record, so finding one reads all of that account's.
  findsSession: ({ sessions }) => ({ rows: 3 * sessions }),
  listsDevices: ({ sessions }) => ({ rows: 2 * sessions }),
  endsSessions: ({ sessions }) => ({ statements: 25 + Math.ceil(sessions / 100), rows: 12 * sessions }),
  pushesOut: ({ sessions }) => ({ statements: 25, rows: 3 * sessions }),
  erases: ({ entries, others }) => ({ statements: 30 + Math.ceil(entries / 250), rows: 9 * entries + 4 * others }),
  exports: ({ sessions, entries }) => ({
    statements: entries / 400,
    rows: 3 * sessions + 1.5 * entries,
    bytes: Infinity,
  }),
  // An account's organizations are sorted by name, so all are read. It can have only so many.
  listsOrganizations: ({ memberships }) => ({ rows: 3 * memberships + 200, bytes: 60_000 }),
  // For each that the account owns, its other owners are looked for.
  looksForOwners: ({ memberships }) => ({ rows: 2 * memberships }),
  // In each of the account's organizations, the newest key and the newest token for SCIM are looked for.
  looksForKeys: ({ memberships }) => ({ rows: 10 * memberships }),
  leavesOrganizations: ({ memberships }) => ({ statements: 15 + memberships / 100, rows: 20 * memberships }),
  // With its invitations and its directory, it has nearly two rows for each member.
  deletesOrganization: ({ members }) => ({ statements: 20 + members / 75, rows: 8 * 2 * members }),
  // Each of a page's 50 members comes with their forms.
  listsPeople: () => ({ rows: 100, bytes: 60_000 }),
  // It spends a code, joins and logs in.
  linksAccount: () => ({ statements: 15 }),
  readsGrants: () => ({ rows: 2 * MANY_GRANTS }),
  // Each comes with its client, and with the form that revokes it.
  listsApps: () => ({ rows: 3 * MANY_GRANTS, bytes: 1_500 * MANY_GRANTS }),
  // A tenth of the others have a grant, with two tokens.
  removesClient: ({ others }) => ({ statements: others / 100, rows: 12 * 3 * (others / 10) }),
  counts: () => ({ rows: 1_500 }),
  searches: () => ({ statements: 10, rows: 24_000 }),
  endsEverySession: ({ sessions, others }) => ({
    statements: (sessions + others) / 100,
    rows: 12 * (sessions + others),
  }),
};

export function limitsOf(allowances, size) {
  const limits = usual(size);
  for (const name of allowances) for (const [key, more] of Object.entries(ALLOWANCES[name](size))) limits[key] += more;
  return limits;
}

const currentPassword = PASSWORD;
const team = 'Tea';
const COMPANY = 'providers/company';

// These give the client that sends a case's request.

const guest = ({ site }) => site.client();
const member = ({ site, heavy }) => site.login(heavy, { remember: true });
const admin = ({ site, boss }) => site.login(boss);
const heavyAdmin = async (world) => (await world.site.service.setRoles(world.heavy.id, ['admin']), member(world));
const adminOfAdmin = async (world) => (await heavyAdmin(world), admin(world));

async function withoutPassword({ query, heavy }, client) {
  await query(`UPDATE latchkey_accounts SET password_hash = NULL WHERE id = '${heavy.id}'`);
  return client;
}

/** The first factor ends the other sessions, so they are made again, by a login that has shown it. */
async function withApp(world) {
  const app = await addApp(world.site, await member(world));
  const client = await pending(world.site, world.heavy, { remember: true });
  await finish(client, nextCode(world.site, app));
  await world.copyLogin(client);
  return { client, app };
}

async function newPasskey(client, key = new Authenticator()) {
  return { credential: key.create((await client.post('/account/passkeys/options')).body) };
}

const assertion = async (client, key) => ({
  credential: key.get((await client.post('/account/passkeys/login/options')).body),
  remember: true,
});

/** The account has a second passkey too. All its sessions were opened by the one that this gives. */
async function withPasskey(world) {
  const [client, key, other] = [await member(world), new Authenticator(), guest(world)];
  await client.post('/account/passkeys', await newPasskey(client));
  const { id } = (await client.post('/account/passkeys', await newPasskey(client, key))).body;
  await other.post('/account/passkeys/login', await assertion(other, key));
  await world.copyLogin(other);
  return { client, key, id };
}

/** All sessions of the account come from the provider. */
async function withProvider(world) {
  const [client, who] = [guest(world), newPerson(world.people, { email: world.heavy.email })];
  await logInAt(world.provider, client, who);
  await world.copyLogin(client);
  return { client, who };
}

async function providerSignUp(world) {
  const [client, who] = [guest(world), newPerson(world.people)];
  const { headers } = await logInAt(world.provider, client, who);
  return [
    client,
    { token: new URL(headers.location, 'http://x').searchParams.get('token'), username: who.username, team },
  ];
}

/** Posts to `path` for a mail, and gives the client with the link's token. */
const mailed =
  (path, more = {}) =>
  async (world) => {
    const [client, { email }] = [guest(world), world.heavy];
    await client.post(`/account/${path}`, { email });
    return [client, { token: await world.site.tokenFor(email), ...more }];
  };

async function signUp(world) {
  const [client, person] = [guest(world), { ...someone(), team }];
  await client.post('/account/register', person);
  return { client, person, token: await world.site.tokenFor(person.email) };
}

async function verifying(world) {
  const { client, token } = await signUp(world);
  return [client, { token }];
}

async function applicant(world) {
  const { client, person, token } = await signUp(world);
  await client.post('/account/verify', { token });
  return [await admin(world), {}, { id: (await world.site.service.search({ q: person.email })).accounts[0].id }];
}

async function invited(world) {
  const { email, username, password } = someone();
  await world.site.service.invite({ email });
  return [guest(world), { token: await world.site.tokenFor(email), username, password, team }];
}

const invitation = async (world) => [
  await admin(world),
  {},
  await world.site.service.invite({ email: someone().email }),
];

const organizationsOf = ({ site }) => site.apps[0].app.get(OrganizationsService);

async function invitedToLarge(world, { email } = someone()) {
  const { id } = await organizationsOf(world).invite(LARGE.id, { email });
  return { id, token: await world.site.tokenFor(email) };
}

const largeInvitation = async (world) => [await member(world), {}, await invitedToLarge(world)];

async function invitedAccount(world) {
  const person = await world.site.account({ profile: { team } });
  return [await world.site.login(person), { token: (await invitedToLarge(world, person)).token }];
}

async function colleague(world, fields = {}) {
  const { id } = await world.site.account({ profile: { team } });
  await organizationsOf(world).addMember(LARGE.id, id, ['owner']);
  return [await member(world), fields, { id }];
}

const ofLarge = (fields) => async (world) => [await admin(world), fields, LARGE];
const IN = 'organizations/:organization';

/** A request that needs no more than its client and its fields. */
const by =
  (who, fields = {}) =>
  async (world) => [await who(world), typeof fields === 'function' ? fields(world) : fields];
const withItsApp = async (world) => [(await withApp(world)).client];
const adminAfter = (prepare) => async (world) => (await prepare(world), [await admin(world)]);

/**
 * By route, and after a comma what sets a further case apart: `[prepare, ...allowances]`. `prepare` gives
 * `[client, fields, params, status]`. `:id` is the heavy account's unless it says otherwise, and the status is a success.
 */
export const CASES = {
  ...Object.fromEntries(
    ['login', 'logout', 'forgot', 'register', 'resend', 'email-login', 'passkeys.js'].map((it) => [
      `GET ${it}`,
      [by(guest)],
    ]),
  ),
  ...Object.fromEntries(
    [
      '',
      'security',
      'data',
      'password',
      'email',
      'profile',
      'confirm',
      'keys',
      'passkeys',
      'providers',
      'two-factor',
      'two-factor/recovered',
      'activity',
    ].map((it) => [`GET ${it}`, [by(member)]]),
  ),
  'GET , by a remembered browser': [async (world) => [restarted(await member(world))], 'findsSession'],

  'POST login': [by(guest, ({ heavy }) => ({ login: heavy.email, password: PASSWORD, remember: true }))],
  'POST login, with a wrong password': [
    (world) => [guest(world), { login: world.heavy.email, password: 'no' }, {}, 401],
  ],
  'POST login, past a limit that was lowered': [
    (world) => ((world.state.maxSessions = 3), [guest(world), { login: world.heavy.email, password: PASSWORD }]),
    'endsSessions',
    'pushesOut',
  ],
  'POST logout': [by(member), 'findsSession'],
  'POST forgot': [by(guest, ({ heavy }) => ({ email: heavy.email }))],
  'GET reset': [mailed('forgot')],
  'POST reset': [mailed('forgot', { password: NEW_PASSWORD }), 'endsSessions'],
  'POST password': [by(member, { currentPassword, newPassword: NEW_PASSWORD }), 'endsSessions'],
  'POST confirm': [by(member, { currentPassword })],
  'POST confirm/email': [async (world) => [await withoutPassword(world, await member(world))]],
  'POST email-login': [by(guest, ({ heavy }) => ({ email: heavy.email }))],
  'GET email-login/finish': [mailed('email-login')],
  'POST email-login/finish': [mailed('email-login')],

  'POST register': [by(guest, () => ({ ...someone(), team }))],
  'POST resend': [async (world) => [guest(world), { email: (await signUp(world)).person.email }]],
  'GET verify': [verifying],
  'POST verify': [verifying],
  'POST verify, for a new address': [
    async (world) => {
      const [client, { email }] = [await member(world), someone()];
      await client.post('/account/email', { email, currentPassword });
      return [client, { token: await world.site.tokenFor(email) }];
    },
  ],
  'GET invitation': [invited],
  'POST invitation': [invited],

  'POST email': [by(member, () => ({ email: someone().email, currentPassword }))],
  'POST profile': [by(member, { team: 'Coffee' })],
  'POST username': [by(member, () => ({ username: someone().username }))],
  'GET activity, of a rare type': [by(member, { type: 'passkeyRenamed' })],
  'POST export': [by(member), 'exports', 'listsOrganizations'],
  'GET sessions': [by(member), 'listsDevices'],
  'POST sessions/revoke': [by(member, { currentPassword }), 'endsSessions'],
  'POST sessions/revoke, of one': [by(member, { currentPassword, handle: 'copy-5' }), 'findsSession'],
  'POST sessions/not-me': [by(member, { currentPassword }), 'endsSessions', 'readsGrants'],
  'GET sessions/not-me': [by(member)],
  'GET sessions/review': [by(member), 'looksForKeys'],
  'POST keys': [by(member, { name: 'Backup' })],
  'POST keys/:id/revoke': [
    async (world) => {
      const client = await member(world);
      return [client, {}, (await client.post('/account/keys', { name: 'Backup' })).body];
    },
  ],

  'GET two-factor/setup': [by(member)],
  'POST totp/setup': [by(member)],
  'GET totp/setup': [
    async (world) => {
      const client = await member(world);
      return (await client.post('/account/totp/setup'), [client]);
    },
  ],
  'POST totp/confirm': [
    async (world) => {
      const client = await member(world);
      return [client, { code: nextCode(world.site, (await client.post('/account/totp/setup')).body) }];
    },
    'endsSessions',
  ],
  'POST two-factor': [
    async (world) => {
      const { app } = await withApp(world);
      return [await pending(world.site, world.heavy), { code: nextCode(world.site, app), trustDevice: true }];
    },
  ],
  'POST recovery-codes': [withItsApp],
  'POST totp/remove': [withItsApp, 'endsSessions'],

  'POST passkeys/options': [by(member)],
  'POST passkeys/login/options': [by(guest)],
  'POST passkeys': [
    async (world) => {
      const client = await member(world);
      return [client, await newPasskey(client)];
    },
    'endsSessions',
  ],
  'POST passkeys/login': [
    async (world) => {
      const [client, { key }] = [guest(world), await withPasskey(world)];
      return [client, await assertion(client, key)];
    },
  ],
  'POST passkeys/:id/rename': [
    (world) => withPasskey(world).then(({ client, id }) => [client, { name: 'Phone' }, { id }]),
  ],
  'POST passkeys/:id/remove': [
    (world) => withPasskey(world).then(({ client, id }) => [client, {}, { id }]),
    'endsSessions',
  ],

  'GET providers/:name': [by(guest)],
  'GET providers/:name/callback': [
    async (world) => {
      const [client, { who }] = [guest(world), await withProvider(world)];
      const path = await callbackAfter(world.provider, await client.get(`/account/${COMPANY}`), who);
      return [client, Object.fromEntries(new URL(path, 'http://x').searchParams)];
    },
  ],
  'POST providers/:name/callback': [
    async (world) => {
      const client = guest(world);
      const { headers } = await client.get('/account/providers/posting');
      return [
        client,
        (await world.provider.authorize(headers.location, newPerson(world.people).sub)).fields,
        { name: 'posting' },
      ];
    },
  ],
  'GET providers/:name/sign-up': [providerSignUp],
  'POST providers/:name/sign-up': [providerSignUp],
  'POST providers/:name/link': [by(member)],
  'POST providers/:name/confirm': [async (world) => [await withoutPassword(world, (await withProvider(world)).client)]],
  'POST providers/:name/unlink': [async (world) => (await withProvider(world), [await member(world)]), 'endsSessions'],
  'POST providers/:name/logout': [
    async (world) => {
      const { who } = await withProvider(world);
      return [guest(world), { logout_token: await world.provider.logoutToken({ sub: who.sub }) }];
    },
    'endsSessions',
  ],

  'GET close': [by(member), 'listsOrganizations', 'looksForOwners'],
  'GET organizations': [by(member), 'listsOrganizations'],
  'GET organizations, by a term': [by(member, { search: '7' }), 'listsOrganizations'],
  'POST organizations': [by(member, { name: 'Team 7' }), 'listsOrganizations'],
  [`GET ${IN}`]: [by(member)],
  [`POST ${IN}`]: [by(member, { name: 'Everyone' })],
  [`POST ${IN}/activate`]: [by(member)],
  [`POST ${IN}/policy`]: [by(member, { requireSecondFactor: false })],
  [`POST ${IN}/leave`]: [by(member)],
  [`GET ${IN}/members`]: [by(member), 'listsPeople'],
  [`GET ${IN}/members, far down`]: [by(member, ({ size }) => ({ after: lateId(size.members) })), 'listsPeople'],
  [`GET ${IN}/members, by address`]: [by(member, { search: 'box1999@example.com' })],
  [`POST ${IN}/members/:id/roles`]: [(world) => colleague(world, { roles: ['member'] })],
  [`POST ${IN}/members/:id/remove`]: [colleague],
  [`GET ${IN}/invitations`]: [by(member), 'listsPeople'],
  [`GET ${IN}/invitations, far down`]: [by(member, ({ size }) => ({ after: lateId(size.members / 5) })), 'listsPeople'],
  [`POST ${IN}/invitations`]: [by(member, () => ({ email: someone().email }))],
  [`POST ${IN}/invitations/:id/resend`]: [largeInvitation],
  [`POST ${IN}/invitations/:id/withdraw`]: [largeInvitation],
  'GET organization-invitation': [invitedAccount],
  'POST organization-invitation': [invitedAccount],
  'POST organization-invitation, by a stranger': [
    async (world) => [guest(world), { ...someone(), team, token: (await invitedToLarge(world)).token }],
  ],
  'POST organization-invitation/decline': [invitedAccount],
  [`GET ${IN}/keys`]: [by(member)],
  [`POST ${IN}/keys`]: [by(member, { name: 'Backup' })],
  [`POST ${IN}/keys/:id/revoke`]: [
    async (world) => {
      const client = await member(world);
      return [client, {}, (await client.post(`/account/organizations/${LARGE.id}/keys`, { name: 'Backup' })).body];
    },
  ],
  [`GET ${IN}/audit`]: [by(member), 'listsPeople'],
  [`GET ${IN}/audit, of a rare type`]: [by(member, { type: 'passkeyRenamed' }), 'counts'],
  'GET admin/organizations': [by(admin)],
  'GET admin/organizations, by a common term': [by(admin, { search: 'team' })],
  'GET admin/organizations, by a rare term': [by(admin, { search: 'team-1999' })],
  'GET admin/organizations, far down': [by(admin, { search: 'team', after: `${LARGE.id}team%209` })],
  'GET admin/organizations/:id': [ofLarge({}), 'listsPeople'],
  'GET admin/:id/organizations': [by(admin), 'listsOrganizations'],

  ...SSO_CASES,
  ...OAUTH_CASES,

  'GET admin': [by(admin), 'counts'],
  'GET admin, by a common term': [by(admin, { q: 'user' }), 'searches'],
  'GET admin, by a rare term': [by(admin, { q: 'box1999@' }), 'searches'],
  'GET admin, by role': [by(admin, { role: 'admin' }), 'counts'],
  'GET admin, by status': [by(admin, { status: 'suspended' }), 'counts'],
  'GET admin/audit': [by(admin)],
  'GET admin/audit, of one account': [by(admin, ({ heavy }) => ({ account: heavy.email, type: 'login' }))],
  'GET admin/audit, of a rare type': [by(admin, { type: 'passkeyRenamed' })],
  'GET admin/audit, by one actor': [by(admin, ({ heavy }) => ({ actor: heavy.email, after: 'f'.repeat(28) }))],
  'GET admin/audit, by one actor, of a rare type': [
    by(admin, ({ heavy }) => ({ actorId: heavy.id, type: 'x' })),
    'counts',
  ],
  'GET admin/mail': [by(admin)],
  'GET admin/invitations': [invitation],
  'POST admin/invite': [by(admin, () => ({ email: someone().email }))],
  'POST admin/invitations/:id/resend': [invitation],
  'POST admin/invitations/:id/withdraw': [invitation],
  'POST admin/:id/approve': [applicant],
  'POST admin/:id/reject': [applicant],
  'GET admin/:id': [by(admin), 'listsDevices', 'listsOrganizations'],
  'GET admin/:id/details': [by(admin), 'listsDevices', 'listsOrganizations'],
  'GET admin/:id/profile': [by(admin)],
  'POST admin/:id/profile': [by(admin, { team })],
  'GET admin/:id/delete': [by(admin), 'listsOrganizations', 'looksForOwners'],
  'POST admin/:id/roles': [by(admin, { roles: ['editor'] })],
  'POST admin/:id/roles, demoting an admin': [by(adminOfAdmin, { roles: [] })],
  'POST admin/:id/suspend': [by(admin), 'endsSessions'],
  'POST admin/:id/suspend, an admin': [by(adminOfAdmin), 'endsSessions'],
  'POST admin/:id/reinstate': [adminAfter(({ site, heavy }) => site.service.suspend(heavy.id)), 'findsSession'],
  'POST admin/:id/sign-out': [by(admin), 'endsSessions'],
  'POST admin/:id/sessions/revoke': [by(admin, { handle: 'copy-5' }), 'findsSession'],
  'GET admin/:id/reset-two-factor': [adminAfter(withApp)],
  'POST admin/:id/reset-two-factor': [adminAfter(withApp), 'endsSessions'],
  'POST admin/:id/impersonate': [by(admin)],
  'POST impersonation/stop': [
    async (world) => {
      const client = await admin(world);
      return (await client.post(`/account/admin/${world.heavy.id}/impersonate`), [client]);
    },
  ],
  'POST admin/:id/delete, a member of many organizations': [
    async (world) => {
      const account = await world.site.account({ profile: { team } });
      await addMemberships(world, world.size, account, '00000002');
      return [await admin(world), {}, account];
    },
    'leavesOrganizations',
  ],
  'POST close, refused to the last admin': [async (world) => [await admin(world), { currentPassword }, {}, 409]],

  // These come last, as they take away what the others need to be large.
  'POST close, by an admin': [by(heavyAdmin, { currentPassword }), 'endsSessions', 'erases', 'leavesOrganizations'],
  'POST admin/:id/delete, an admin': [by(adminOfAdmin), 'endsSessions', 'erases', 'leavesOrganizations'],
  [`POST ${IN}/delete`]: [by(member), 'deletesOrganization'],
  'POST admin/sign-out': [by(admin), 'endsEverySession'],
};
