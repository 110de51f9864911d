import { Module, type Provider } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import { Runtime } from '../http/runtime.js';
import { Clock } from '../session/clock.js';
import { Engine } from '../session/engine.js';
import { SessionRegistry } from '../session/session-registry.js';
import { StoreSetup } from '../store-setup.js';

// What accounts use of SessionModule comes in by this one door. Were it injected directly, an app that lacks that module
// would get Nest's error about some class that its author has never heard of.

const TOKENS = [Runtime, Engine, Clock, SessionRegistry, StoreSetup];
const FOUND = Symbol('SessionParts');

function requireAll(...parts: unknown[]): unknown[] {
  if (!parts.includes(undefined)) return parts;
  throw new LatchkeyError('INVALID_OPTION', 'AccountsModule builds on sessions. Import SessionModule.forRoot() too.');
}

@Module({
  providers: [{ provide: FOUND, useFactory: requireAll, inject: TOKENS.map((token) => ({ token, optional: true })) }],
  exports: [FOUND],
})
export class SessionPartsModule {}

export const sessionParts = TOKENS.map((token, at): Provider => ({
  provide: token,
  useFactory: (parts: unknown[]) => parts[at],
  inject: [FOUND],
}));
