import { fileURLToPath } from 'node:url';
import type { NestExpressApplication } from '@nestjs/platform-express';

/** Shared by main.ts and the tests. Sessions and accounts need nothing here. */
export function setUp(app: NestExpressApplication): void {
  app.useSecurityHeaders({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: "'none'",
        styleSrc: "'self'",
        // These two are for the script of passkeys.
        scriptSrc: "'self'",
        connectSrc: "'self'",
        imgSrc: "'self'",
        formAction: "'self'",
        baseUri: "'none'",
        frameAncestors: "'none'",
      },
    },
    // Under the default, `no-referrer`, browsers hide the `Origin` that the CSRF check needs over plain HTTP.
    referrerPolicy: { policy: 'same-origin' },
  });
  app.useStaticAssets(fileURLToPath(new URL('public', import.meta.url)));
}
