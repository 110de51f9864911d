// Made from the declarations of the routes by "npm run client-types". Do not edit it by hand.
import type { ProfileInput, WithProfile } from './profile.js';

export interface GetRoutes {
  /** The account that is signed in. */
  '': {
    input: Record<string, never>;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** The account's entries in the audit log, newest first. */
  activity: {
    input: { type?: string; after?: string };
    answer: {
      entries: {
        id: string;
        type: string;
        accountId: string | null;
        actorId: string | null;
        source: 'request' | 'key' | 'impersonation' | 'cli' | 'app';
        at: string;
        address: string | null;
        userAgent: string | null;
        method: string | null;
        details: object;
      }[];
      next: string | null;
    };
  };
  /** Search accounts by the words of their name, email address or profile, their status and their role, a page at a time. */
  admin: {
    input: {
      q?: string;
      status?: 'unverified' | 'pending' | 'active' | 'suspended';
      role?: string;
      after?: string;
      before?: string;
      limit?: number;
      counts?: boolean;
    };
    answer: {
      accounts: ({
        id: string;
        username: string;
        email: string;
        roles: string[];
        emailVerified: boolean;
        status: 'unverified' | 'pending' | 'active' | 'suspended';
        createdAt: string;
        lastUsedAt: string;
        lastSeenAt?: string | null;
        suspension?: { reason: string | null; until: string | null };
      } & WithProfile)[];
      next: string | null;
      previous?: string | null;
      incomplete?: boolean;
      counts?: {
        unverified: { count: number; more: boolean };
        pending: { count: number; more: boolean };
        active: { count: number; more: boolean };
        suspended: { count: number; more: boolean };
      };
      total?: { count: number; more: boolean };
    };
  };
  /** One account, with its ways to log in and a page of its devices. */
  'admin/:id': {
    input: { after?: string };
    answer: {
      account: {
        id: string;
        username: string;
        email: string;
        roles: string[];
        emailVerified: boolean;
        status: 'unverified' | 'pending' | 'active' | 'suspended';
        createdAt: string;
        lastUsedAt: string;
        lastSeenAt?: string | null;
        suspension?: { reason: string | null; until: string | null };
      } & WithProfile;
      waysIn: ('password' | 'passkey' | 'email')[];
      identities: { provider: string; subject: string }[];
      secondFactors: ('totp' | 'passkey' | 'recoveryCode')[];
      sessions: {
        handle: string;
        current: boolean;
        remembered: boolean;
        createdAt: string;
        lastUsedAt: string;
        address: string;
        userAgent: string;
        deviceBound?: boolean;
        actorId?: string;
      }[];
      next?: string | null;
    };
  };
  /** The page that asks before an account is deleted. */
  'admin/:id/delete': {
    input: Record<string, never>;
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** As `admin/:id`, also for an account whose id is the name of another route. */
  'admin/:id/details': {
    input: { after?: string };
    answer: {
      account: {
        id: string;
        username: string;
        email: string;
        roles: string[];
        emailVerified: boolean;
        status: 'unverified' | 'pending' | 'active' | 'suspended';
        createdAt: string;
        lastUsedAt: string;
        lastSeenAt?: string | null;
        suspension?: { reason: string | null; until: string | null };
      } & WithProfile;
      waysIn: ('password' | 'passkey' | 'email')[];
      identities: { provider: string; subject: string }[];
      secondFactors: ('totp' | 'passkey' | 'recoveryCode')[];
      sessions: {
        handle: string;
        current: boolean;
        remembered: boolean;
        createdAt: string;
        lastUsedAt: string;
        address: string;
        userAgent: string;
        deviceBound?: boolean;
        actorId?: string;
      }[];
      next?: string | null;
    };
  };
  /** An account's organizations, by name. */
  'admin/:id/organizations': {
    input: { search?: string; after?: string };
    answer: { organizations: { id: string; slug: string; name: string; roles: string[] }[]; next: string | null };
  };
  /** The form that changes an account's profile. */
  'admin/:id/profile': {
    input: Record<string, never>;
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** An account's second factors. */
  'admin/:id/reset-two-factor': {
    input: Record<string, never>;
    answer: { methods: string[]; required: boolean; recoveryCodesLeft: number };
  };
  /** The audit log, newest first. */
  'admin/audit': {
    input: { accountId?: string; account?: string; actorId?: string; actor?: string; type?: string; after?: string };
    answer: {
      entries: {
        id: string;
        type: string;
        accountId: string | null;
        actorId: string | null;
        source: 'request' | 'key' | 'impersonation' | 'cli' | 'app';
        at: string;
        address: string | null;
        userAgent: string | null;
        method: string | null;
        details: object;
      }[];
      next: string | null;
    };
  };
  /** The OAuth clients that you have added, or with `unverified` those that have registered themselves. */
  'admin/clients': {
    input: { unverified?: boolean; after?: string };
    answer: {
      clients: {
        id: string;
        clientId: string;
        name: string;
        redirectUris: string[];
        scopes: string[] | null;
        confidential: boolean;
        trusted: boolean;
        browserOnly: boolean;
        verified: boolean;
        createdAt: string;
      }[];
      next: string | null;
    };
  };
  /** The invitations that are still open. */
  'admin/invitations': {
    input: { after?: string; before?: string };
    answer: {
      invitations: { id: string; email: string; roles: string[]; expiresAt: string; invitedBy?: string }[];
      next: string | null;
      previous?: string | null;
    };
  };
  /** The queued mail that has failed, latest failure first. */
  'admin/mail': {
    input: Record<string, never>;
    answer: {
      failedMail: {
        kind: string;
        to: string | null;
        failedAt: string;
        reason: string | null;
        nextTryAt: string | null;
      }[];
    };
  };
  /** The site's organizations, by name. */
  'admin/organizations': {
    input: { search?: string; after?: string };
    answer: {
      organizations: {
        id: string;
        slug: string;
        name: string;
        policy: { requireSecondFactor: boolean; requireSso: boolean };
        createdAt: string;
      }[];
      next: string | null;
    };
  };
  /** One organization, with a page of its members. */
  'admin/organizations/:id': {
    input: { search?: string; after?: string };
    answer: {
      organization: {
        id: string;
        slug: string;
        name: string;
        policy: { requireSecondFactor: boolean; requireSso: boolean };
        createdAt: string;
      };
      members: { id: string; username: string; email: string; roles: string[]; joinedAt: string }[];
      next: string | null;
    };
  };
  /** The apps that may act for the account. */
  apps: {
    input: Record<string, never>;
    answer: {
      apps: {
        id: string;
        clientId: string;
        name: string;
        verified: boolean;
        scopes: string[];
        organization: { id: string; slug: string; name: string } | null;
        createdAt: string;
        lastUsedAt: string | null;
        expiresAt: string;
      }[];
    };
  };
  /** The ways in which this account can confirm a risky step. */
  confirm: {
    input: Record<string, never>;
    answer: { methods: string[] };
  };
  /** The page that the mailed link opens, or without a token the form for the code. It spends nothing. */
  'email-login/finish': {
    input: { token?: string };
    answer: { username: string; email: string; needsPassword: boolean };
  };
  /** The page that an invitation opens. It spends nothing. */
  invitation: {
    input: { token: string };
    answer: { email: string };
  };
  /** The account's API keys. */
  keys: {
    input: Record<string, never>;
    answer: {
      keys: {
        id: string;
        name: string;
        permissions: string[] | null;
        createdAt: string;
        lastUsedAt: string | null;
        expiresAt: string | null;
      }[];
      expiredKeys?: {
        id: string;
        name: string;
        permissions: string[] | null;
        createdAt: string;
        lastUsedAt: string | null;
        expiresAt: string | null;
      }[];
      permissions?: string[];
    };
  };
  /** What a client asks for, by the query of `oauth/authorize`. If there is nothing to ask, it gives `url`. */
  'oauth/consent': {
    input: Record<string, never>;
    answer: {
      consent?: {
        client: { name: string; verified: boolean; host: string | null };
        destination: string | null;
        scopes: { name: string; description: string }[];
        organizations: { id: string; slug: string; name: string }[];
        organization: string | null;
        hasAccess: boolean;
        expiresAt: string;
      };
      request?: string;
      url?: string;
    };
  };
  /** What the device asks for, whose code this session has entered. */
  'oauth/device/consent': {
    input: { user_code: string };
    answer: {
      consent: {
        client: { name: string; verified: boolean; host: string | null };
        destination: string | null;
        scopes: { name: string; description: string }[];
        organizations: { id: string; slug: string; name: string }[];
        organization: string | null;
        hasAccess: boolean;
        expiresAt: string;
      };
    };
  };
  /** The page that an invitation to an organization opens. It spends nothing. */
  'organization-invitation': {
    input: { token: string };
    answer: {
      invitation: {
        id: string;
        organization: { id: string; slug: string; name: string };
        email: string;
        roles: string[];
        expiresAt: string;
        invitedBy?: string;
      };
      next: 'join' | 'signUp' | 'logIn' | 'switchAccount';
    };
  };
  /** The account's organizations by name, and its invitations to others. */
  organizations: {
    input: { search?: string; after?: string };
    answer: {
      organizations: { id: string; slug: string; name: string; roles: string[] }[];
      next: string | null;
      active: string | null;
      invitations: {
        id: string;
        organization: { id: string; slug: string; name: string };
        email: string;
        roles: string[];
        expiresAt: string;
        invitedBy?: string;
      }[];
      canCreate: boolean;
    };
  };
  /** An organization, with the roles of the account in it. */
  'organizations/:organization': {
    input: Record<string, never>;
    answer: {
      id: string;
      slug: string;
      name: string;
      policy: { requireSecondFactor: boolean; requireSso: boolean };
      createdAt: string;
      roles: string[];
    };
  };
  /** An organization's entries in the audit log, newest first. */
  'organizations/:organization/audit': {
    input: { accountId?: string; account?: string; actorId?: string; actor?: string; type?: string; after?: string };
    answer: {
      entries: {
        id: string;
        type: string;
        accountId: string | null;
        actorId: string | null;
        source: 'request' | 'key' | 'impersonation' | 'cli' | 'app';
        at: string;
        address: string | null;
        userAgent: string | null;
        method: string | null;
        details: object;
      }[];
      next: string | null;
    };
  };
  /** An organization's domains, with the DNS records that prove them. */
  'organizations/:organization/domains': {
    input: Record<string, never>;
    answer: { domains: { id: string; domain: string; verified: boolean; record: { name: string; value: string } }[] };
  };
  /** Which groups of an organization's provider give which roles. */
  'organizations/:organization/group-roles': {
    input: Record<string, never>;
    answer: { groupRoles: { id: string; group: string; role: string }[] };
  };
  /** An organization's open invitations. */
  'organizations/:organization/invitations': {
    input: { after?: string };
    answer: {
      invitations: {
        id: string;
        organization: { id: string; slug: string; name: string };
        email: string;
        roles: string[];
        expiresAt: string;
        invitedBy?: string;
      }[];
      next: string | null;
    };
  };
  /** An organization's API keys. */
  'organizations/:organization/keys': {
    input: Record<string, never>;
    answer: {
      keys: {
        id: string;
        name: string;
        permissions: string[] | null;
        createdAt: string;
        lastUsedAt: string | null;
        expiresAt: string | null;
      }[];
      expiredKeys?: {
        id: string;
        name: string;
        permissions: string[] | null;
        createdAt: string;
        lastUsedAt: string | null;
        expiresAt: string | null;
      }[];
      permissions?: string[];
    };
  };
  /** An organization's members, in the order of joining. */
  'organizations/:organization/members': {
    input: { search?: string; after?: string };
    answer: {
      members: { id: string; username: string; email: string; roles: string[]; joinedAt: string }[];
      next: string | null;
    };
  };
  /** The address of SCIM, and an organization's tokens for it. */
  'organizations/:organization/scim': {
    input: Record<string, never>;
    answer: { url: string; tokens: { id: string; createdAt: string; lastUsedAt: string | null }[] };
  };
  /** An organization's identity provider, and what to enter there. */
  'organizations/:organization/sso': {
    input: Record<string, never>;
    answer: {
      connection: {
        type: 'oidc' | 'saml';
        issuer: string;
        testedAt: string | null;
        clientId?: string;
        metadataUrl?: string;
        certificatesExpireAt?: string;
      } | null;
      callbackUrl: string;
      entityId: string;
      startUrl: string;
    };
  };
  /** The account's passkeys. */
  passkeys: {
    input: Record<string, never>;
    answer: { passkeys: { id: string; name: string; createdAt: string; lastUsedAt: string | null }[] };
  };
  /** The login providers, and which of them this account has linked. */
  providers: {
    input: Record<string, never>;
    answer: { providers: { name: string; label: string; linked: boolean }[] };
  };
  /** The form that asks for what a sign-up needs and the provider has not said. */
  'providers/:name/sign-up': {
    input: { token: string };
    answer: { email: string; username: string };
  };
  /** The page that the mailed link opens. It spends nothing. */
  reset: {
    input: { token: string };
    answer: { username: string; email: string; needsPassword: boolean };
  };
  /** The account's devices, a page at a time. */
  sessions: {
    input: { after?: string };
    answer: {
      sessions: {
        handle: string;
        current: boolean;
        remembered: boolean;
        createdAt: string;
        lastUsedAt: string;
        address: string;
        userAgent: string;
        deviceBound?: boolean;
        actorId?: string;
      }[];
      next?: string | null;
    };
  };
  /** The ways into the account that were added lately. */
  'sessions/review': {
    input: Record<string, never>;
    answer: { additions: { kind: string; label: string; addedAt: string; url: string }[] };
  };
  /** The form for the mailed code that links an account to its organization. */
  'sso/:id/link': {
    input: { token: string };
    answer: { email: string };
  };
  /** The authenticator app that this session is setting up. */
  'totp/setup': {
    input: Record<string, never>;
    answer: { secret: string; uri: string };
  };
  /** The second factors that can finish the pending login, or those of the account that is signed in. */
  'two-factor': {
    input: Record<string, never>;
    answer: { methods: string[]; required: boolean; recoveryCodesLeft: number };
  };
  /** The page that follows a login by a recovery code. */
  'two-factor/recovered': {
    input: Record<string, never>;
    answer: { methods: string[]; required: boolean; recoveryCodesLeft: number };
  };
  /** The page that the mailed link opens. It spends nothing. */
  verify: {
    input: { token: string };
    answer: { username: string; email: string; needsPassword: boolean };
  };
}

export interface PostRoutes {
  /** Approve a pending account. */
  'admin/:id/approve': {
    input: Record<string, never>;
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** Delete an account. */
  'admin/:id/delete': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Act as this account, for an hour at most. The client gets a new session id. */
  'admin/:id/impersonate': {
    input: Record<string, never>;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Change the fields of an account's profile that are sent. */
  'admin/:id/profile': {
    input: ProfileInput;
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** Lift a suspension. */
  'admin/:id/reinstate': {
    input: Record<string, never>;
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** Delete a sign-up. */
  'admin/:id/reject': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Remove an account's second factors, end its sessions and tell its owner. */
  'admin/:id/reset-two-factor': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Replace an account's roles, or with `shownRoles` change those that differ. */
  'admin/:id/roles': {
    input: { shownRoles?: string[]; roles: string[] };
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** Log out one of an account's devices. */
  'admin/:id/sessions/revoke': {
    input: { handle: string };
    answer: { message: string };
  };
  /** End an account's sessions. */
  'admin/:id/sign-out': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Suspend an account, and end its sessions. */
  'admin/:id/suspend': {
    input: { reason?: string; until?: string; shownState?: string };
    answer: {
      id: string;
      username: string;
      email: string;
      roles: string[];
      emailVerified: boolean;
      status: 'unverified' | 'pending' | 'active' | 'suspended';
      createdAt: string;
      lastUsedAt: string;
      lastSeenAt?: string | null;
      suspension?: { reason: string | null; until: string | null };
    } & WithProfile;
  };
  /** Add an OAuth client. Its secret is given only this once. */
  'admin/clients': {
    input: {
      name: string;
      redirectUris?: string[];
      confidential?: boolean;
      trusted?: boolean;
      browserOnly?: boolean;
      scopes?: string[];
    };
    answer: { clientId: string; clientSecret?: string };
  };
  /** Remove a client, which ends all its tokens. */
  'admin/clients/:id/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Replace a client's secret. */
  'admin/clients/:id/secret': {
    input: Record<string, never>;
    answer: { clientId: string; clientSecret?: string };
  };
  /** Mail an invitation again. */
  'admin/invitations/:id/resend': {
    input: Record<string, never>;
    answer: { id: string; email: string; roles: string[]; expiresAt: string; invitedBy?: string };
  };
  /** Withdraw an invitation. */
  'admin/invitations/:id/withdraw': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Mail an invitation. */
  'admin/invite': {
    input: { shownRoles?: string[]; email: string; roles?: string[] };
    answer: { id: string; email: string; roles: string[]; expiresAt: string; invitedBy?: string };
  };
  /** End everyone's sessions. */
  'admin/sign-out': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Take back all that an app was allowed. */
  'apps/:id/revoke': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Delete the account. */
  close: {
    input: { currentPassword?: string };
    answer: { message: string };
  };
  /** Show again that the account is yours, before a risky step. */
  confirm: {
    input: { currentPassword?: string; code?: string; credential?: object };
    answer: { message: string };
  };
  /** Mail a code to confirm with, for an account that has no other way. */
  'confirm/email': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Mail a link to a new email address, which takes effect once it is confirmed. */
  email: {
    input: { email: string; currentPassword?: string };
    answer: { message: string };
  };
  /** Mail a link and a code to log in with. */
  'email-login': {
    input: { email: string; remember?: boolean };
    answer: { message: string };
  };
  /** Log in with the token of the mailed link, or with the code in the browser that asked. */
  'email-login/finish': {
    input: { token?: string; code?: string };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** All that is stored of the account, without secrets. */
  export: {
    input: Record<string, never>;
    answer: {
      exportedAt: string;
      account: {
        id: string;
        username: string;
        email: string;
        roles: string[];
        emailVerified: boolean;
        status: 'unverified' | 'pending' | 'active' | 'suspended';
        createdAt: string;
        lastUsedAt: string;
        lastSeenAt?: string | null;
        suspension?: { reason: string | null; until: string | null };
      } & WithProfile;
      [name: string]: unknown;
    };
  };
  /** Mail a link for a new password. */
  forgot: {
    input: { email: string };
    answer: { message: string };
  };
  /** Go back to the admin's own session. The client gets a new session id. */
  'impersonation/stop': {
    input: Record<string, never>;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Accept an invitation, which makes an account and logs it in. */
  invitation: {
    input: { token: string; username?: string; password?: string } & ProfileInput;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Make an API key, which is shown only this once. */
  keys: {
    input: { name: string; expiresIn?: string; permissions?: string[] };
    answer: { id: string; key: string };
  };
  /** Revoke an API key. */
  'keys/:id/revoke': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Log in with a username or an email address. */
  login: {
    input: { login: string; password: string; remember?: boolean };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Log out. */
  logout: {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Allow or deny what a client asks for. Send the browser to `url`. */
  'oauth/consent': {
    input: { request: string; decision: 'allow' | 'deny'; organization?: string };
    answer: { url: string };
  };
  /** Enter the code that a device shows, and learn what it asks for. */
  'oauth/device': {
    input: { user_code: string };
    answer: {
      consent: {
        client: { name: string; verified: boolean; host: string | null };
        destination: string | null;
        scopes: { name: string; description: string }[];
        organizations: { id: string; slug: string; name: string }[];
        organization: string | null;
        hasAccess: boolean;
        expiresAt: string;
      };
    };
  };
  /** Allow or deny what the device asks for. */
  'oauth/device/consent': {
    input: { user_code: string; decision: 'allow' | 'deny'; organization?: string };
    answer: { message: string };
  };
  /** Join an organization. For a stranger it also makes the account and logs it in. */
  'organization-invitation': {
    input: { token?: string; id?: string; username?: string; password?: string } & ProfileInput;
    answer: { id: string; slug: string; name: string; roles: string[] };
  };
  /** Decline an invitation to an organization. */
  'organization-invitation/decline': {
    input: { token?: string; id?: string };
    answer: { message: string };
  };
  /** Make an organization, which the account then owns. */
  organizations: {
    input: { name: string; slug?: string };
    answer: {
      id: string;
      slug: string;
      name: string;
      policy: { requireSecondFactor: boolean; requireSso: boolean };
      createdAt: string;
      roles: string[];
    };
  };
  /** Change an organization's name or slug. */
  'organizations/:organization': {
    input: { name?: string; slug?: string };
    answer: {
      id: string;
      slug: string;
      name: string;
      policy: { requireSecondFactor: boolean; requireSso: boolean };
      createdAt: string;
      roles: string[];
    };
  };
  /** Make it the session's active organization, which serves the GET requests that name none. */
  'organizations/:organization/activate': {
    input: Record<string, never>;
    answer: { id: string; slug: string; name: string; roles: string[] };
  };
  /** Delete an organization, with its memberships, invitations and keys. */
  'organizations/:organization/delete': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Add a domain, which has yet to be proven. */
  'organizations/:organization/domains': {
    input: { domain: string };
    answer: { id: string; domain: string; verified: boolean; record: { name: string; value: string } };
  };
  /** Remove a domain. If it was proven, every login by single sign-on ends. */
  'organizations/:organization/domains/:id/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Look for a domain's DNS record, and prove the domain by it. */
  'organizations/:organization/domains/:id/verify': {
    input: Record<string, never>;
    answer: { id: string; domain: string; verified: boolean; record: { name: string; value: string } };
  };
  /** Give a role to a group. */
  'organizations/:organization/group-roles': {
    input: { group: string; role: string };
    answer: { id: string; group: string; role: string };
  };
  /** Stop giving a role to a group. */
  'organizations/:organization/group-roles/:id/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Mail an invitation, to someone with or without an account. */
  'organizations/:organization/invitations': {
    input: { email: string; roles?: string[] };
    answer: {
      id: string;
      organization: { id: string; slug: string; name: string };
      email: string;
      roles: string[];
      expiresAt: string;
      invitedBy?: string;
    };
  };
  /** Mail an invitation again. */
  'organizations/:organization/invitations/:id/resend': {
    input: Record<string, never>;
    answer: {
      id: string;
      organization: { id: string; slug: string; name: string };
      email: string;
      roles: string[];
      expiresAt: string;
      invitedBy?: string;
    };
  };
  /** Withdraw an invitation. */
  'organizations/:organization/invitations/:id/withdraw': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Make an API key of an organization, which is shown only this once. */
  'organizations/:organization/keys': {
    input: { name: string; expiresIn?: string; permissions?: string[] };
    answer: { id: string; key: string };
  };
  /** Revoke an API key of an organization. */
  'organizations/:organization/keys/:id/revoke': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Leave an organization. */
  'organizations/:organization/leave': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Remove a member, who loses access at once. */
  'organizations/:organization/members/:id/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Replace a member's roles. */
  'organizations/:organization/members/:id/roles': {
    input: { shownRoles?: string[]; roles: string[] };
    answer: { id: string; username: string; email: string; roles: string[]; joinedAt: string };
  };
  /** Set what an organization asks of its members' logins. */
  'organizations/:organization/policy': {
    input: { requireSecondFactor?: boolean; requireSso?: boolean };
    answer: { requireSecondFactor: boolean; requireSso: boolean };
  };
  /** Make a token for an organization's directory, which is shown only this once. */
  'organizations/:organization/scim/tokens': {
    input: Record<string, never>;
    answer: { id: string; token: string };
  };
  /** Revoke a token of an organization's directory. */
  'organizations/:organization/scim/tokens/:id/revoke': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Connect an identity provider, in place of any before it. */
  'organizations/:organization/sso': {
    input: { type: 'oidc' | 'saml'; issuer?: string; clientId?: string; clientSecret?: string; metadata?: string };
    answer: {
      type: 'oidc' | 'saml';
      issuer: string;
      testedAt: string | null;
      clientId?: string;
      metadataUrl?: string;
      certificatesExpireAt?: string;
    };
  };
  /** Disconnect the identity provider, which ends every login by it. */
  'organizations/:organization/sso/disconnect': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Begin a test login, which signs nobody in. Send the browser to `url`. */
  'organizations/:organization/sso/test': {
    input: Record<string, never>;
    answer: { url: string };
  };
  /** Add a passkey to a member's account. */
  passkeys: {
    input: { credential: object; name?: string };
    answer: { id: string; name: string; recoveryCodes?: string[] };
  };
  /** Remove a passkey. */
  'passkeys/:id/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Rename a passkey. */
  'passkeys/:id/rename': {
    input: { name: string };
    answer: { message: string };
  };
  /** Log in with a passkey. */
  'passkeys/login': {
    input: { credential: object; remember?: boolean };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** WebAuthn's request options, to log in, to finish a pending login or to confirm. */
  'passkeys/login/options': {
    input: { anyAccount?: boolean };
    answer: { challenge: string; [name: string]: unknown };
  };
  /** WebAuthn's creation options, for a member who adds a passkey. */
  'passkeys/options': {
    input: { name?: string };
    answer: { challenge: string; [name: string]: unknown };
  };
  /** Change the password, and end all other sessions. */
  password: {
    input: { currentPassword?: string; newPassword: string };
    answer: { message: string };
  };
  /** Change the profile fields that are sent. */
  profile: {
    input: ProfileInput;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Begin to confirm a risky step by a fresh login at a provider. Send the browser to `url`. */
  'providers/:name/confirm': {
    input: Record<string, never>;
    answer: { url: string };
  };
  /** Begin to link a provider. Send the browser to `url`. */
  'providers/:name/link': {
    input: Record<string, never>;
    answer: { url: string };
  };
  /** Finish a sign-up through a provider, and log in. */
  'providers/:name/sign-up': {
    input: { token: string; username?: string } & ProfileInput;
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Unlink a provider, and end the other sessions that came from it. */
  'providers/:name/unlink': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Replace the recovery codes with ten new ones. */
  'recovery-codes': {
    input: Record<string, never>;
    answer: { recoveryCodes: string[] };
  };
  /** Sign up. */
  register: {
    input: { username?: string; email: string; password?: string; correct?: boolean } & ProfileInput;
    answer: { status: 'unverified' | 'pending' | 'active' | 'suspended'; message: string };
  };
  /** Mail a new confirmation link. */
  resend: {
    input: { email: string };
    answer: { message: string };
  };
  /** Set a new password with a mailed link, and end all sessions. */
  reset: {
    input: { token: string; password: string };
    answer: { message: string };
  };
  /** End all other sessions, and every trusted browser, API key and connected app. */
  'sessions/not-me': {
    input: { currentPassword?: string };
    answer: { message: string };
  };
  /** Log out the device with this handle, or without one all others. */
  'sessions/revoke': {
    input: { handle?: string; currentPassword?: string };
    answer: { message: string };
  };
  /** Begin a login at the identity provider of an email address's domain. Send the browser to `url`. */
  sso: {
    input: { email: string; freshLogin?: boolean };
    answer: { url: string };
  };
  /** Link an account by the mailed code, and log in. */
  'sso/:id/link': {
    input: { token: string; code: string };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Finish the set-up with a code from the app, and end all other sessions. */
  'totp/confirm': {
    input: { code: string };
    answer: { recoveryCodes: string[] };
  };
  /** Remove the authenticator app. */
  'totp/remove': {
    input: Record<string, never>;
    answer: { message: string };
  };
  /** Begin to set up an authenticator app. */
  'totp/setup': {
    input: Record<string, never>;
    answer: { secret: string; uri: string };
  };
  /** Finish a pending login with a code from the app, a recovery code or a passkey. */
  'two-factor': {
    input: { code?: string; credential?: object; trustDevice?: boolean };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Change the username. */
  username: {
    input: { username: string };
    answer: { id: string; username: string; email: string; roles: string[] } & WithProfile;
  };
  /** Confirm an email address. Another browser than the one that asked also gives the password. */
  verify: {
    input: { token: string; password?: string };
    answer: { status: 'unverified' | 'pending' | 'active' | 'suspended'; message: string };
  };
}

/** The codes of the server's errors. Later releases may add some. */
export type ErrorCode =
  | 'ACCOUNT_IN_USE'
  | 'ACCOUNT_NOT_FOUND'
  | 'ACCOUNT_READ_ONLY'
  | 'ACCOUNT_SUSPENDED'
  | 'ALREADY_MEMBER'
  | 'APPROVAL_PENDING'
  | 'APP_NOT_FOUND'
  | 'BREACH_CHECK_FAILED'
  | 'BROWSER_REQUIRED'
  | 'CANNOT_CREATE_ORGANIZATION'
  | 'CANNOT_IMPERSONATE'
  | 'CLIENT_NOT_FOUND'
  | 'CONFIRMATION_REQUIRED'
  | 'CSRF_ORIGIN'
  | 'CSRF_TOKEN'
  | 'DEVICE_SIGNATURE_REQUIRED'
  | 'DOMAIN_NOT_FOUND'
  | 'DOMAIN_NOT_PROVEN'
  | 'DOMAIN_TAKEN'
  | 'EMAIL_TAKEN'
  | 'EMAIL_UNVERIFIED'
  | 'ENCRYPTION_KEY_MISSING'
  | 'FAILED'
  | 'GROUP_ROLE_NOT_FOUND'
  | 'HEADERS_SENT'
  | 'HOOK_TIMEOUT'
  | 'IDENTITY_NOT_LINKED'
  | 'IDENTITY_TAKEN'
  | 'ID_TAKEN'
  | 'IMPERSONATING'
  | 'INVALID_ARGUMENT'
  | 'INVALID_CODE'
  | 'INVALID_CREDENTIALS'
  | 'INVALID_INPUT'
  | 'INVALID_LINK'
  | 'INVALID_LOGOUT_TOKEN'
  | 'INVALID_OPTION'
  | 'INVITATION_FOR_OTHER'
  | 'INVITATION_NOT_FOUND'
  | 'JOIN_REFUSED'
  | 'KEY_NOT_FOUND'
  | 'LAST_ADMIN'
  | 'LAST_FACTOR'
  | 'LAST_OWNER'
  | 'LAST_WAY_IN'
  | 'LOCK_LOST'
  | 'LOCK_TIMEOUT'
  | 'LOGIN_REFUSED'
  | 'LOGIN_REQUIRED'
  | 'LOGIN_STATE_LOST'
  | 'MAILED_CODE_NOT_OFFERED'
  | 'MEMBER_NOT_FOUND'
  | 'NOT_IMPERSONATING'
  | 'NOT_READY'
  | 'NOT_SUPPORTED'
  | 'NO_REQUEST'
  | 'NO_SECOND_FACTOR'
  | 'NO_SESSION_HERE'
  | 'OAUTH_REQUEST_INVALID'
  | 'OLD_USERS_UNAVAILABLE'
  | 'ONE_FACTOR_ONLY'
  | 'ORGANIZATION_IN_USE'
  | 'ORGANIZATION_NOT_FOUND'
  | 'ORGANIZATION_POLICY'
  | 'ORGANIZATION_REQUIRED'
  | 'OTHER_ACCOUNT'
  | 'OWN_ACCOUNT'
  | 'PASSKEY_NOT_FOUND'
  | 'PASSKEY_TAKEN'
  | 'PASSWORD_REQUIRED'
  | 'PERMISSION_REQUIRED'
  | 'PROVIDER_CONFIRMATION_NOT_OFFERED'
  | 'PROVIDER_LOGIN_CANCELLED'
  | 'PROVIDER_LOGIN_EXPIRED'
  | 'PROVIDER_LOGIN_FAILED'
  | 'PROVIDER_LOGIN_REFUSED'
  | 'PROVIDER_NOT_CONFIRMED'
  | 'PROVIDER_NOT_FOUND'
  | 'PROVIDER_UNAVAILABLE'
  | 'REGISTRATION_CLOSED'
  | 'ROLE_REQUIRED'
  | 'SAVE_FAILED'
  | 'SCHEMA_DAMAGED'
  | 'SCHEMA_OUTDATED'
  | 'SCOPE_REQUIRED'
  | 'SECOND_FACTOR_REQUIRED'
  | 'SECOND_FACTOR_SETUP_REQUIRED'
  | 'SERVICE_TOKEN_REFUSED'
  | 'SESSION_ENDED'
  | 'SESSION_NOT_FOUND'
  | 'SESSION_NOT_STARTED'
  | 'SESSION_READ_ONLY'
  | 'SESSION_REQUIRED'
  | 'SESSION_TOO_LARGE'
  | 'SLUG_TAKEN'
  | 'SSO_LOGIN_EXPIRED'
  | 'SSO_LOGIN_FAILED'
  | 'SSO_NOT_CONNECTED'
  | 'SSO_NOT_FOUND'
  | 'SSO_NOT_TESTED'
  | 'SSO_REQUIRED'
  | 'SSO_UNAVAILABLE'
  | 'STORE_UNAVAILABLE'
  | 'THROTTLED'
  | 'TOO_BUSY'
  | 'TOO_MANY_KEYS'
  | 'TOO_MANY_ORGANIZATIONS'
  | 'TOO_MANY_PASSKEYS'
  | 'TOO_MANY_WAITERS'
  | 'TOTP_SETUP_NOT_STARTED'
  | 'TOTP_UNAVAILABLE'
  | 'UNREADABLE_SESSION'
  | 'UNSTORABLE_VALUE'
  | 'UNSUPPORTED_VERSION'
  | 'USAGE'
  | 'USERNAME_TAKEN'
  | 'WRONG_DECORATOR'
  | 'WRONG_PASSWORD'
  | 'WRONG_STATUS';
