import { CONNECTED_FEATURES } from '../../../src/accounts/core/feature-registry.js';
import { startProvider } from '../../support/oidc-provider.js';
import { startSite } from '../site.js';
import { KEY } from '../two-factor/support.js';
import { OAUTH } from './oauth-client.js';

const PROFILE = {
  city: { type: 'text' },
  age: { type: 'number' },
  page: { type: 'url' },
  born: { type: 'date' },
  news: { type: 'checkbox' },
  plan: { type: 'select', options: ['free', 'paid'] },
};

/** A site with every feature on, and a real provider named `company`. It fails when a feature is left off. */
export async function startFullSite({ accounts = {}, ...more } = {}) {
  const people = {};
  const provider = await startProvider({ accounts: people });
  const site = await startSite({
    ...more,
    accounts: {
      ...{ secrets: [KEY], twoFactor: true, passkeys: true, emailLogin: true, apiKeys: true, audit: true },
      ...{ impersonation: true, newDeviceMail: true, dataExport: true, keep: ['cart'], profile: PROFILE },
      ...{ mailQueue: true, sso: true, scim: true, allowPrivateAddresses: true },
      ...OAUTH,
      organizations: { canCreate: true, roles: { admin: ['projects:*'], member: ['projects:read'] } },
      providers: { company: { ...provider.options, trustEmail: true } },
      hooks: { findOldUser: () => undefined },
      pages: { languages: ['en', 'de'] },
      ...accounts,
    },
  }).catch(async (error) => Promise.reject((await provider.close(), error)));
  const features = site.apps[0].app.get(CONNECTED_FEATURES);
  const close = () => site.close().then(provider.close);
  const off = features.all.filter((feature) => !features.on.includes(feature));
  if (off.length > 0) throw (await close(), new Error(`Turn on: ${off.map(({ isOn }) => isOn)}`));
  return { ...site, features, provider, people, close, logs: site.apps[0].logs };
}
