export const texts = {
  'organizationKeys.title': 'API keys',
  'organizationKeys.intro':
    'A key lets a script act for this organization. It keeps its permissions, also after the member who made it has left.',
  'organizationKeys.aboveOwn': 'A key cannot have a permission that you lack in this organization.',
  'organizationKeys.tooMany': 'An organization can have {max} keys. Revoke one first.',
  'organizationKeyCreated.title': 'The new API key',
  'audit.type.organizationKeyCreated': "Organization's key created",
  'audit.type.organizationKeyRevoked': "Organization's key revoked",
};
