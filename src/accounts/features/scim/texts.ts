export const texts = {
  'organizationScim.title': 'Provisioning',
  'scim.intro':
    'With provisioning, your directory adds its people as members here, and removes them when they leave. It never removes an owner, and deletes no account.',
  'scim.connect': 'Connect your directory',
  'scim.howTo':
    'Make a token here. Then open this application at your provider, turn on provisioning by SCIM, and enter the address and the token.',
  'scim.url': 'SCIM address',
  'scim.urlHint': 'Entra calls it "Tenant URL", and Okta "SCIM connector base URL".',
  'scim.newToken': 'Make a token',
  'organizationScimToken.title': 'The new token',
  'scim.created':
    'Enter both at your provider now. This page can be opened for only 5 minutes, and no other shows the token.',
  'scim.token': 'Token',
  'scim.tokenHint':
    'Entra calls it "Secret Token". In Okta, choose "HTTP Header", and enter "userName" as the unique identifier.',
  'scim.back': 'Back to provisioning',
  'scim.revokeQuestion': 'Revoke the token {name}?',
  'scim.revokeLoss': 'A directory that uses it can no longer add or remove members. Those who are members stay.',
  'scim.tooMany': 'An organization can have {max} tokens. Revoke one first.',
  'scim.gone': 'There is no such token. It may have been revoked.',

  'notice.scimTokenRevoked': 'The token is revoked.',

  'review.scimToken': 'New provisioning tokens of {organization}',
  'audit.type.scimTokenCreated': 'Token for provisioning made',
  'audit.type.scimTokenRevoked': 'Token for provisioning revoked',
  'audit.type.scimUserAdded': 'Added by the directory',
  'audit.type.scimUserChanged': 'Changed by the directory',
  'audit.type.scimUserDeactivated': 'Deactivated by the directory',
  'audit.type.scimUserActivated': 'Activated by the directory',
  'audit.type.scimUserRemoved': 'Removed by the directory',
  'audit.type.scimGroupAdded': "Directory's group added",
  'audit.type.scimGroupChanged': "Directory's group changed",
  'audit.type.scimGroupRemoved': "Directory's group removed",
  'audit.type.scimGroupJoined': "Added to a directory's group",
  'audit.type.scimGroupLeft': "Removed from a directory's group",
};
