import type { Feature } from '../../core/feature.js';
import { InvitationRows, type Invitation, type InvitationPage } from './invitation-rows.js';
import { InvitationsService } from './invitations.service.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, views } from './views.js';

const events = ['invited', 'invitationWithdrawn'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    invitations: {
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof events)[number], { invitation: Invitation }>;
      views: typeof views;
      pageData: {
        /** On `invitation`. */
        readonly invitedEmail?: string;
        /** On `invitations`. */
        readonly invitations?: InvitationPage;
        /** On `invitations`: the usernames of those who invited, by their ids. */
        readonly inviters?: Readonly<Record<string, string>>;
      };
    };
  }
}

/** Mailed links that make an account, also while registration is closed. */
export const invitations: Feature = {
  uses: ['admin', 'password', 'profile', 'registration'],
  texts,
  refusals,
  events,
  routes,
  views,
  sections,
  services: [InvitationRows, InvitationsService],
  hooks: [InvitationRows],
  exports: [InvitationsService],
  mailLinks: { invite: 'invitation' },
};
