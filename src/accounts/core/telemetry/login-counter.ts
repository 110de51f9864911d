import type { Recorder } from '../account/account-events.js';
import type { Telemetry } from '../session-port.js';

const OUTCOMES = new Map([
  ['login', 'success'],
  ['loginFailed', 'failure'],
  ['secondFactorAsked', 'second_factor_asked'],
  ['authenticated', 'authenticated'],
]);

/** Counts what recorders are told of logins. Of the facts it takes only the method and the code of a refusal. */
export function loginCounter(telemetry: Telemetry): Recorder {
  const attempts = telemetry.instruments((meter) =>
    meter.createCounter('latchkey.login.attempts', {
      description: 'Attempts to log in to an account.',
      unit: '{attempt}',
    }),
  );
  return {
    record({ type, facts }) {
      const outcome = OUTCOMES.get(type);
      if (outcome) {
        const { method = '_OTHER', reason } = facts as { method?: string; reason?: string };
        attempts()?.add(1, {
          'latchkey.login.method': method,
          'latchkey.login.outcome': outcome,
          ...(reason && { 'error.type': reason }),
        });
      }
      return Promise.resolve();
    },
  };
}
