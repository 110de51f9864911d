import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'organizationDomains.title': 'Domains',
  'domains.intro': 'Your identity provider can speak only for email addresses on domains that you have proven here.',
  'domains.speaksFor': 'It works for email addresses at {domains}.',
  'domains.noneProven': 'First prove the domain of your email addresses. Nothing here works without one.',
  'domains.prove': 'Prove a domain',
  'domains.manage': 'Manage domains',
  'domains.goTo': 'Go on to "{page}"',
  'domains.new': 'Add a domain',
  'domains.domain': 'Domain',
  'domains.domainHint': 'The part of your email addresses after the @. A subdomain has to be added by itself.',
  'domains.add': 'Add domain',
  'domains.proven': 'Proven',
  'domains.unproven': 'Not yet proven',
  'domains.howTo': 'Go to where the DNS of {domain} is managed, and add a record of the type TXT. Then check it here.',
  'domains.recordName': 'Name or host',
  'domains.recordNameHint': 'Many DNS hosts add the domain themselves. There, leave it off the end.',
  'domains.recordValue': 'Value',
  'domains.check': 'Check the record',
  'domains.missing': 'There is no TXT record at {name} yet. A new one can take an hour or more to appear.',
  'domains.different': 'There is a TXT record at {name}, but it has another value. Copy the value again.',
  'domains.unanswered': 'The DNS of this domain gave no answer for {name}. Try again in a minute.',
  'domains.removeQuestion': 'Remove {domain}?',
  'domains.removeLoss':
    'Addresses on it can no longer use single sign-on, and everyone who is logged in by single sign-on is logged out. Members stay members.',
  'domains.removeUnprovenLoss': 'If you add it again, it needs a new record.',
  'domains.tooMany': 'An organization can have {max} domains. Remove one first.',

  'organizationGroupRoles.title': 'Roles for groups',
  'groupRoles.about': 'If you wish, groups at your provider can decide which roles members have here.',
  'groupRoles.manage': 'Manage roles for groups',
  'groupRoles.intro':
    'A role that is listed here follows the groups: it is given and taken at each login by single sign-on, and when your directory changes a group. Other roles stay as you gave them. Owners are never changed.',
  'groupRoles.none': 'No group gives a role, so newcomers become members.',
  'groupRoles.new': 'Give a role to a group',
  'groupRoles.group': 'Group',
  'groupRoles.groupHint': 'Its name as your provider sends it. A test login shows that. Microsoft Entra sends ids.',
  'groupRoles.role': 'Role',
  'groupRoles.add': 'Give role',
  'groupRoles.removeQuestion': 'Remove the last rule for the role "{role}"?',
  'groupRoles.removeLoss':
    'The role then no longer follows the groups. Those who have it keep it, until someone takes it from them on the members page.',
  'groupRoles.tooMany': 'An organization can have {max} of these. Remove one first.',

  'notice.domainAdded': 'The domain is added. Now prove it with the record below.',
  'notice.domainVerified': 'The domain is proven.',
  'notice.domainRemoved': 'The domain is removed.',

  'invalid.domain': 'Give a domain such as example.com.',

  'error.DOMAIN_NOT_FOUND': 'This organization has no such domain. It may have been removed.',
  'error.DOMAIN_NOT_PROVEN': 'The record that proves this domain was not found.',
  'error.DOMAIN_TAKEN': 'Another organization here has proven this domain. It has to remove the domain first.',
  'error.GROUP_ROLE_NOT_FOUND': 'This group no longer gives that role.',
  'error.SSO_REQUIRED': 'This would shut the members out, as single sign-on is required. Stop requiring it first.',

  'audit.type.domainAdded': 'Domain added',
  'audit.type.domainVerified': 'Domain proven',
  'audit.type.domainRemoved': 'Domain removed',
  'audit.type.groupRoleAdded': 'Role given to a group',
  'audit.type.groupRoleRemoved': "Rule for a group's role removed",
};

export const refusals = {
  DOMAIN_NOT_FOUND: [404],
  GROUP_ROLE_NOT_FOUND: [404],
  DOMAIN_NOT_PROVEN: [409],
  DOMAIN_TAKEN: [409],
  SSO_REQUIRED: [409],
} satisfies Refusals;
