export { SessionModule } from './module/session.module.js';
export type { AsyncOptions, SessionOptions } from './module/session.options.js';
export { LatchkeyError } from './errors.js';
export { Lifetime, type Duration } from './options/duration.js';

// The current request's session
export { LockSession, ReadOnlySession, Session, SkipCsrf } from './http/api/decorators.js';
export { HttpSession } from './http/api/http-session.js';
export { SessionService } from './http/api/session.service.js';
export { SessionInterceptor } from './http/pipeline/session.interceptor.js';
export type { CookieParams } from './http/transport/cookie-params.js';
export type { SessionData } from './http/api/session-data.js';
export type { StartOptions } from './http/context/session-start.js';

// Users and roles
export { Authenticated, CurrentUser, Permissions, Public, Roles } from './auth/decorators.js';
export type { Authentication } from './http/context/identity.js';

// For code that was written for other libraries
export type { RequestSession } from './compat/express-session/request-session.types.js';
export { fromExpressSession, type ExpressSessionOptions } from './compat/legacy/express-session.source.js';
export { fromPhpSession, type PhpSessionOptions } from './compat/legacy/php-session.source.js';
export type { LegacySource } from './compat/legacy/legacy-source.js';

// All sessions
export { SessionEvents, type SessionEventMap } from './session/session-events.js';
export { SessionRegistry, type SessionInfo } from './session/session-registry.js';

// Storage
export { FileStore, type FileStoreOptions } from './stores/file/file.store.js';
export { MemoryStore } from './stores/memory.store.js';
export { TypeOrmStore, type TypeOrmStoreOptions } from './stores/sql/typeorm.store.js';
export type { SessionRecord, SessionStore, StoreSettings } from './stores/session-store.js';
export type { Serializer } from './session/data/data-codec.js';
