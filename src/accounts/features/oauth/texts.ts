import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'oauth.scope.openid': 'Know which account is yours',
  'oauth.scope.profile': 'See your username',
  'oauth.scope.email': 'See your email address',
  'oauth.unknownClient':
    'This site does not know the app that sent you here. Remove the connection in the app, and add it again.',
  'oauth.makesNoKey': 'An app that acts for you cannot make a key.',

  'oauthConsent.title': 'Allow access?',
  'oauthConsent.intro': '{app} asks to act for your account {account}. It could then:',
  'oauthConsent.unverified':
    'This app is unverified: anyone could have given it this name. Allow it only if you have just begun this yourself.',
  'oauthConsent.describedAt': 'Its description comes from {host}.',
  'oauthConsent.organization': 'Organization',
  'oauthConsent.organizationHint': 'The app gets into this one only, and can do no more there than you.',
  'oauthConsent.choose': 'Choose…',
  'oauthConsent.mustChoose': 'Choose an organization, or none.',
  'oauthConsent.noOrganization': 'None',
  'oauthConsent.toSite': 'Access goes to {host}, where you are sent next.',
  'oauthConsent.toProgram': 'Access goes to a program on this device.',
  'oauthConsent.device': 'Access goes to the device that shows {code}. If someone has sent you this code, deny it.',
  'oauthConsent.lifetime': 'It lasts until {time} at most. You can revoke it sooner under "Connected apps".',
  'oauthConsent.hasAccess':
    'This app already has access, and denying does not end that. You can revoke it under "Connected apps".',
  'oauthConsent.impersonating':
    'Only the member can allow or deny this. If you leave this page, the app gets no new access.',
  'oauthConsent.allow': 'Allow',
  'oauthConsent.deny': 'Deny',
  'oauthConsent.otherAccount': 'Use another account',

  'oauthDevice.title': 'Connect a device',
  'oauthDevice.intro': 'Enter the code that your own device shows. Never enter one that someone has sent you.',
  'oauthDevice.submit': 'Continue',
  'oauthDevice.unknown':
    'This code is wrong, has expired or was used already. Check it, or start again on the device. If you have allowed it already, that access stands. You can revoke it under "Connected apps".',

  'oauthProblem.title': 'The app cannot be connected',
  'oauthProblem.detail': "For the app's makers:",

  'apps.title': 'Connected apps',
  'apps.intro': 'These apps can act for you, also while you are logged out.',
  'apps.none': 'No connected apps to show.',
  'apps.unverified': 'Unverified',
  'apps.organization': 'In {name}',
  'apps.noOrganization': 'In no organization',
  'apps.period': 'Connected {from}, until {until}',
  'apps.lastUsed': 'Last used {time}',
  'apps.revoke': 'Revoke',
  'apps.revokeQuestion': 'Revoke the access of "{name}"?',
  'apps.revokeQuestionIn': 'Revoke the access of "{name}" in {organization}?',
  'apps.revokeQuestionOutside': 'Revoke the access that "{name}" has in no organization?',
  'apps.revokeLoss': 'It loses this access, on every device. It keeps what it has already seen.',

  'oauthClients.title': 'OAuth clients',
  'oauthClients.intro': 'The apps that you add here can ask members for access.',
  'oauthClients.unverified': 'Clients that have registered themselves',
  'oauthClients.unverifiedIntro':
    'These have registered themselves, and have chosen their own names. Those that nobody uses expire.',
  'oauthClients.back': 'Back to your clients',
  'oauthClients.none': 'No clients.',
  'oauthClients.more': 'Next page',
  'oauthClients.added': 'Added {time}',
  'oauthClients.new': 'Add a client',
  'oauthClients.name': 'Name',
  'oauthClients.redirectUris': 'Redirect URIs',
  'oauthClients.redirectUrisHint':
    'One on each line, exactly as the app sends it. A device without a browser needs none.',
  'oauthClients.confidential': 'It runs on a server, and has a secret',
  'oauthClients.trusted': 'It is our own, so members are not asked',
  'oauthClients.browserOnly': 'It cannot connect a device by a code',
  'oauthClients.scopes': 'Scopes',
  'oauthClients.scopesHint': 'With none ticked, it can ask for all.',
  'oauthClients.submit': 'Add client',
  'oauthClients.issuer': 'Issuer',
  'oauthClients.clientId': 'Client ID',
  'oauthClients.clientSecret': 'Client secret',
  'oauthClients.secret': 'Replace secret',
  'oauthClients.secretQuestion': 'Replace the secret of "{name}"?',
  'oauthClients.secretLoss': 'The app gets no new tokens until you have given it the new one.',
  'oauthClients.noSecret': 'Only a confidential client that you have added has a secret to replace.',
  'oauthClients.remove': 'Remove',
  'oauthClients.removeQuestion': 'Remove "{name}"?',
  'oauthClients.removeLoss': 'It loses the access that members have given it. This cannot be undone.',
  'oauthClientCreated.title': 'Enter these in the app',
  'oauthClientCreated.intro': 'This client has no secret.',
  'oauthClientCreated.madeAt': 'This secret was made {time}. Any later one replaces it.',
  'oauthClientCreated.withSecret':
    'Copy the secret now. This page can be opened for only 5 minutes, and no other shows it.',

  'notice.appRevoked': 'That access is revoked.',
  'notice.deviceAllowed': 'The device is allowed. You can go back to it.',
  'notice.deviceDenied': 'The device gets no access.',
  'notice.clientRemoved': 'The client is removed.',

  'invalid.redirectUri':
    "{uri} cannot be used. A redirect URI begins with https://, with http://localhost or with an app's own scheme. It has no #, * or space.",
  'invalid.redirectUriMix':
    "One client cannot have both https:// on localhost and an app's own scheme. Use http://localhost, or add two clients.",
  'invalid.redirectUris': 'Give a list of up to {max} redirect URIs.',
  'error.OAUTH_REQUEST_INVALID':
    'The app that sent you here has asked in a way that this site cannot accept. That has given it no access.',
  'error.SCOPE_REQUIRED': 'The app has not been allowed to do this.',
  'error.APP_NOT_FOUND': 'There is no such app. Look at the list again.',
  'error.CLIENT_NOT_FOUND': 'There is no such client. Look at the list again.',

  'mail.appConnected.subject': 'An app was connected to your account at {site}',
  'mail.appConnected.body':
    'An app was allowed to act for your account. It can: {scopes}\n\nIf that was not you, revoke it now and log your other devices out.',
  'mail.appConnected.organization': 'It acts in the organization "{organization}".',
  'mail.appConnected.action': 'See my connected apps',

  'audit.app': 'App: "{name}"',
  'audit.scopes': 'Allowed: {scopes}',
  'audit.reason.client': 'The app gave it up',
  'audit.reason.reuse': 'A code or token was used again, so it may have been stolen',
  'audit.reason.factorRemoved': 'The second factor that it was given with was removed',
  'audit.type.appConnected': 'App connected',
  'audit.type.appRevoked': "App's access ended",
  'audit.type.oauthClientCreated': 'OAuth client added',
  'audit.type.oauthClientSecretReplaced': "OAuth client's secret replaced",
  'audit.type.oauthClientRemoved': 'OAuth client removed',
};

export const refusals = {
  OAUTH_REQUEST_INVALID: [400],
  SCOPE_REQUIRED: [403],
  APP_NOT_FOUND: [404],
  CLIENT_NOT_FOUND: [404],
} satisfies Refusals;
