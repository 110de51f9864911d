import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'sso.title': 'Single sign-on',
  'sso.intro': "Enter your work email address, and you are sent to your organization's own login.",
  'sso.email': 'Work email address',
  'sso.submit': 'Continue',
  'sso.again': 'Start again',
  'sso.otherWay': 'Log in another way',
  'sso.askOwner': 'If this goes on, tell an owner of your organization.',
  'sso.providerAccount': 'At the provider you are logged in as {email}. To use another account there, start again.',
  'sso.confined': 'You are logged in by single sign-on, which opens only its own organization.',
  'sso.confirm': 'Confirm that it is you to use the rest of your account.',
  'ssoLink.title': 'Link your account',
  'ssoLink.intro':
    '{email} has an account here already. To let your organization log you in to it from now on, enter the code that we have mailed to you.',
  'ssoLink.newest': 'Only the newest code works, and only in the tab that asked for it.',
  'ssoProblem.title': 'Single sign-on',

  'organizationSso.title': 'Single sign-on',
  'ssoSetUp.intro':
    'With single sign-on, your people log in here with their work account. Whoever logs in that way for the first time becomes a member.',
  'ssoSetUp.provider': 'Identity provider',
  'ssoSetUp.choose':
    'That is where your work accounts are, such as Microsoft Entra, Okta or Google Workspace. Open its admin console beside this page, and choose one of these two ways. Both work equally well.',
  'ssoSetUp.change':
    'For a new secret or certificate, connect it again. If you connect another provider, everyone who is logged in by this one is logged out.',
  'ssoSetUp.changeRequired':
    'Single sign-on is required. A new secret or certificate replaces the present one at once, and if it is wrong, nobody but owners gets in. So test it right away. To connect another provider, stop requiring single sign-on first.',
  'ssoSetUp.connected': 'Connected',
  'ssoSetUp.certificateUntil': 'Certificate valid until',
  'ssoSetUp.expiring':
    "Your provider's certificate expires on {time}. Make a new one there, and connect it again here before the provider uses it.",
  'ssoSetUp.expired':
    "Your provider's certificate expired on {time}. Make a new one there, and connect it again here before the provider uses it.",
  'ssoSetUp.there': '1. At your provider',
  'ssoSetUp.here': '2. Here',
  'ssoSetUp.connect': 'Connect',
  'ssoSetUp.notKept': 'This was not kept. Enter it again.',
  'ssoSetUp.oidc': 'OpenID Connect',
  'ssoSetUp.oidcThere':
    'Register a new application of the type "Web" with a client secret, and assign your people to it. Give it this address.',
  'ssoSetUp.redirectUri': 'Redirect URI',
  'ssoSetUp.redirectUriHint': 'Where the provider sends people back to. Okta calls it "Sign-in redirect URI".',
  'ssoSetUp.startUrl': 'Login address (optional)',
  'ssoSetUp.startUrlHint': 'For a tile on the provider\'s dashboard. Okta calls it "Initiate login URI".',
  'ssoSetUp.issuer': 'Issuer',
  'ssoSetUp.issuerHint':
    'Entra: https://login.microsoftonline.com/TENANT-ID/v2.0, with your tenant id. Okta: https://YOUR-NAME.okta.com. Google: https://accounts.google.com',
  'ssoSetUp.clientId': 'Client ID',
  'ssoSetUp.clientIdHint': 'Entra calls it "Application (client) ID".',
  'ssoSetUp.clientSecret': 'Client secret',
  'ssoSetUp.clientSecretHint': 'In Entra, take its "Value" and not its "Secret ID". It is not shown again here.',
  'ssoSetUp.saml': 'SAML',
  'ssoSetUp.samlThere':
    'Add a new SAML application, and assign your people to it. Give it these two addresses. Have it send the email address, as the name ID or in an attribute named "email".',
  'ssoSetUp.acsUrl': 'ACS URL',
  'ssoSetUp.acsUrlHint':
    'Where the provider sends people back to. Entra calls it "Reply URL", and Okta "Single sign-on URL".',
  'ssoSetUp.entityId': 'Entity ID',
  'ssoSetUp.entityIdHint':
    'The name of this site for your provider. Entra calls it "Identifier", and Okta "Audience URI".',
  'ssoSetUp.download': 'Download both as a metadata file, if your provider takes one',
  'ssoSetUp.metadata': "Your provider's metadata",
  'ssoSetUp.metadataHint':
    'Paste its address, or the text of its file. If the file is very large, give the address. With an address, new certificates are also picked up. Entra calls it "App Federation Metadata Url".',
  'ssoSetUp.metadataFile': 'Read the metadata from a file',
  'ssoSetUp.disconnectTitle': 'Disconnect the provider',
  'ssoSetUp.disconnect': 'Disconnect',
  'ssoSetUp.disconnectQuestion': 'Disconnect the identity provider?',
  'ssoSetUp.disconnectLoss':
    'Everyone who is logged in by it is logged out. Members stay members, but need another way to log in.',

  'ssoTest.title': 'Test login',
  'ssoTest.intro': 'A test shows what your provider sends. It logs nobody in here.',
  'ssoTest.never': 'No test has worked since the provider was connected.',
  'ssoTest.last': 'A test last worked on {time}.',
  'ssoTest.begin': 'Test it',
  'ssoTest.result': 'Result of the test',
  'ssoTest.worked': 'The test has worked. Your provider sends all that a login needs.',
  'ssoTest.subject': 'Id at the provider',
  'ssoTest.groups': 'Groups',
  'ssoTest.roles': 'Roles of such a newcomer',
  'ssoTest.names': 'All that was sent',
  'ssoTest.detail': 'Technical detail',
  'ssoTest.nothing': 'Not sent',

  'ssoPolicy.title': 'Require single sign-on',
  'ssoPolicy.isOn': 'Members enter only by single sign-on. Owners can also use their own login, which the log records.',
  'ssoPolicy.isOff': 'Members can also enter with their own login.',
  'ssoPolicy.question': 'Require single sign-on in {organization}?',
  'ssoPolicy.loss':
    'Members have to log in by it at once, and their own API keys stop working here. Those whose address is not on your domains are shut out. Owners keep their own login.',

  'ssoProblem.badUrl': "The provider's addresses must be whole ones that begin with https://.",
  'ssoProblem.privateAddress': 'The provider is not at a public address, so this site does not call it.',
  'ssoProblem.unreachable': 'The provider could not be reached, or gave no usable answer in time.',
  'ssoProblem.issuer': 'No OpenID Connect provider has this address as its issuer.',
  'ssoProblem.client': 'The provider does not accept the client ID and secret. The secret may have expired.',
  'ssoProblem.lostSecret': 'This site can no longer read the client secret. The provider has to be connected again.',
  'ssoProblem.denied': 'The login was cancelled, or this person is not assigned to the application at the provider.',
  'ssoProblem.providerError': 'The provider has answered with an error.',
  'ssoProblem.badToken': "The provider's answer did not pass the checks.",
  'ssoProblem.noMetadata':
    'There is no metadata at this address. It must give the file itself, with no login and no redirect.',
  'ssoProblem.notXml':
    "This is not a whole metadata file. Download it and copy it from a text editor, as a browser's view can leave parts out.",
  'ssoProblem.badMetadata':
    "This is not the metadata of one identity provider. Take your provider's whole file, and not the one from this page.",
  'ssoProblem.noRedirectBinding':
    'The metadata names no login address for the binding "HTTP-Redirect". Turn that on at the provider.',
  'ssoProblem.noCertificate': 'The metadata has no certificate for signing.',
  'ssoProblem.badResponse': "The provider's answer is no SAML response that can be read, or is too large.",
  'ssoProblem.signature':
    "The provider's answer is not signed with a certificate from its metadata. If it has a new one, it has to be connected again.",
  'ssoProblem.sha1': 'The provider signs with SHA-1, which is not safe. It has to be set to SHA-256.',
  'ssoProblem.encrypted':
    'The provider encrypts its assertion, which this site cannot read. That has to be turned off there.',
  'ssoProblem.audience':
    "The provider's answer is meant for another application. The entity ID there is not this one's.",
  'ssoProblem.recipient': "The provider's answer is meant for another address. The ACS URL there is not this one's.",
  'ssoProblem.wrongIssuer': 'The answer is from another provider than the one that is connected.',
  'ssoProblem.clock': "The provider's answer is too old, or its clock is wrong.",
  'ssoProblem.unasked': "The provider's answer belongs to another login.",
  'ssoProblem.noSubject':
    'The provider sends no lasting id of the person. Its name ID has to be set to "persistent" or to the email address, and not "transient".',
  'ssoProblem.noEmail': 'The provider sends no usable email address. It has to send one, under the name "email".',
  'ssoProblem.unverifiedEmail': 'The provider does not vouch for this email address, or this is no work account.',
  'ssoProblem.foreignAddress':
    'The account at the provider has an email address on a domain that the organization has not proven.',
  'ssoProblem.otherAccount': 'You are logged in to another account. To leave it, log out first or start again here.',
  'ssoProblem.changed': 'Single sign-on was changed during this login. Try again.',
  'ssoProblem.unprovenAccount':
    'An account here has your email address, but has never proven it. Prove it first by a mailed link, such as the one for a forgotten password.',
  'ssoProblem.deactivated': 'Your organization has ended your access.',
  'ssoProblem.removed': 'You are no longer a member of this organization. To come back, you need an invitation.',

  'notice.ssoConnected': 'The provider is connected, and people on your proven domains can log in by it. Now test it.',
  'notice.ssoUntested':
    'The provider is saved, but untested. Single sign-on is required, so if anything is wrong, nobody but owners gets in. Test it now.',
  'notice.ssoDisconnected': 'The provider is disconnected.',

  'error.SSO_NOT_FOUND':
    'There is no single sign-on for this domain. Use the work address that your organization gave you, or ask one of its owners.',
  'error.SSO_NOT_CONNECTED': 'This organization has no single sign-on.',
  'error.SSO_LOGIN_FAILED': 'Single sign-on did not work.',
  'error.SSO_UNAVAILABLE': 'The identity provider could not be reached.',
  'error.SSO_LOGIN_EXPIRED': 'This login took too long, is finished already, or began in another browser.',

  'mail.ssoLink.subject': 'Your code for single sign-on at {site}',
  'mail.ssoLink.body':
    'Your code is {code}. It lets the single sign-on of "{organization}" log in to your account from now on. It works for 10 minutes, on the page that asks for it.\n\n' +
    'If you are not logging in just now, give the code to nobody. Nothing happens without it.',
  'mail.ssoLink.action': 'Open {site}',

  'audit.method.sso': 'Single sign-on',
  'audit.reason.SSO_LOGIN_FAILED': "The provider's answer was not accepted",
  'audit.reason.SSO_UNAVAILABLE': 'The provider did not answer',
  'audit.type.ssoConnected': 'Identity provider connected or updated',
  'audit.type.ssoDisconnected': 'Identity provider disconnected',
  'audit.type.ssoTested': 'Single sign-on tested',
  'audit.type.ssoLinked': 'Linked to single sign-on',
};

export const refusals = {
  SSO_LOGIN_EXPIRED: [400],
  SSO_LOGIN_FAILED: [403],
  SSO_NOT_FOUND: [404, 'email'],
  SSO_NOT_CONNECTED: [404],
  SSO_UNAVAILABLE: [503],
} satisfies Refusals;
