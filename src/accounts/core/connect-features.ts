import type { AccountEvents } from './account/account-events.js';
import type { Features } from './feature-registry.js';
import { AccountCredentials } from './login/account-credentials.js';
import type { Sessions } from './session-port.js';
import { loginCounter } from './telemetry/login-counter.js';

/** Has events and sessions call the hooks of features, once all of their services are made. */
export function connectFeatures(features: Features, events: AccountEvents, sessions: Sessions): Features {
  const { telemetry } = sessions;
  // The counter comes last, as a login that a feature cannot record does not stand.
  events.recorders = telemetry ? [...features.hooks, loginCounter(telemetry)] : features.hooks;
  features.use(AccountCredentials).connect();
  sessions.listen({
    async binding(session, key) {
      for (const hooks of features.hooks) await hooks.bindingSession?.(session, key);
    },
    async ending(ended, reason) {
      for (const hooks of features.hooks) await hooks.sessionsEnding?.(ended, reason);
    },
    async revoking(userId, except) {
      for (const hooks of features.hooks) await hooks.revokingSessions?.(userId, except);
    },
  });
  return features;
}
