export const texts = {
  'field.remember': 'Remember me on this device',

  'audit.method.remember': 'Remembered login',
  'audit.type.rememberRevoked': 'Remembered login ended',
  'audit.type.rememberTheft': 'Copied login cookie refused',
};
