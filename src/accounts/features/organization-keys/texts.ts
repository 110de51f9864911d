export const texts = {
  'organizationKeys.title': 'API keys',
  'organizationKeys.intro':
    'A key lets a script act for this organization. It keeps its permissions, also after the member who made it has left.',
  'organizationKeys.tickHint':
    'With none ticked, the key gets all the permissions that you now have in this organization.',
  'organizationKeys.noPermissions': 'Your roles in this organization have no permissions, so the key gets none.',
  'organizationKeys.aboveOwn': 'A key cannot have a permission that you lack in this organization.',
  'organizationKeys.tooMany': 'An organization can have {max} keys. Revoke one first.',
  'organizationKeyCreated.title': 'The new API key',
  'organizationKeyCreated.back': "Back to the organization's keys",
  'review.organizationKey': 'New API keys of {organization}',
  'audit.type.organizationKeyCreated': "Organization's key created",
  'audit.type.organizationKeyRevoked': "Organization's key revoked",
};
