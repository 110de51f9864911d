import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

// Required, as Jest would first search its 9 MB for exports.
const ts = createRequire(import.meta.url)('typescript');
const root = resolve('test/compat/virtual');
const declarationsOf = (file) =>
  ts.transpileDeclaration(readFileSync(`src/${file}.ts`, 'utf8'), { compilerOptions: { stripInternal: true } })
    .outputText;

/** The package as it is published, cut down to what types `req.session`. */
const published = {
  [`${root}/lib/compat/express-session/request-session.types.d.ts`]: declarationsOf(
    'compat/express-session/request-session.types',
  ),
  [`${root}/lib/http/api/session-data.d.ts`]: declarationsOf('http/api/session-data'),
  [`${root}/lib/index.d.ts`]: `
    export type { RequestSession } from './compat/express-session/request-session.types.js';
    export type { SessionData } from './http/api/session-data.js';`,
};
const parsed = new Map();

/** The errors in the app, the package and @types/express-session. `absent` names packages that are not installed. */
function errorsIn(app, absent) {
  const files = { ...published, [`${root}/app.ts`]: app };
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: [],
    paths: { 'nest-latchkey': [`${root}/lib/index.d.ts`] },
  };
  const host = ts.createCompilerHost(options);
  const isAbsent = (path) => absent.some((name) => path.includes(`/node_modules/${name}/`));
  host.directoryExists = undefined;
  host.fileExists = (path) => path in files || (!isAbsent(path) && ts.sys.fileExists(path));
  host.getSourceFile = (path, version) => {
    if (path in files) return ts.createSourceFile(path, files[path], version);
    if (!parsed.has(path)) parsed.set(path, ts.createSourceFile(path, ts.sys.readFile(path), version));
    return parsed.get(path);
  };
  const program = ts.createProgram([`${root}/app.ts`], options, host);
  return program
    .getSourceFiles()
    .filter(({ fileName }) => fileName in files || fileName.includes('/express-session/'))
    .flatMap((file) => program.getSemanticDiagnostics(file))
    .map(({ file, messageText }) => `${file.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);
}

const usesSession = `
  import type { RequestSession } from 'nest-latchkey';
  declare module 'nest-latchkey' { interface SessionData { visits: number } }
  export function handle(req: Request) {
    const session: RequestSession = req.session;
    const id: string = req.sessionID;
    req.session.visits = (req.session.visits ?? 0) + 1;
    req.session.unlisted = { id };
    req.session.cookie.maxAge = 1000;
    const sameSite: boolean | 'lax' | 'strict' | 'none' | undefined = req.session.cookie.sameSite;
    req.session.regenerate((error) => error ?? session.save());
    req.session = null;
    // @ts-expect-error
    session.visits = 'many';
    // @ts-expect-error
    session.id = 'mine';
  }`;

test("Express's request has the session, without Fastify installed", () => {
  expect(errorsIn(`import type { Request } from 'express'; ${usesSession}`, ['fastify'])).toEqual([]);
});

test("Fastify's request has the session, without Express's types installed", () => {
  const app = `import type { FastifyRequest as Request } from 'fastify'; ${usesSession}`;
  expect(errorsIn(app, ['@types/express', '@types/express-serve-static-core'])).toEqual([]);
});

test.each([
  ['express-session', 'nest-latchkey'],
  ['nest-latchkey', 'express-session'],
])('with the types of %s before those of %s, code for express-session compiles', (first, second) => {
  const app = `
    import '${first}';
    import '${second}';
    import type { Request } from 'express';
    import type { Session } from 'express-session';
    import type { RequestSession } from 'nest-latchkey';
    declare module 'express-session' { interface SessionData { views: number } }
    export function handle(req: Request): [Session, RequestSession] {
      req.session.views = (req.session.views ?? 0) + req.sessionID.length;
      // @ts-expect-error
      req.session.views = 'many';
      return [req.session, req.session];
    }`;
  expect(errorsIn(app, ['fastify'])).toEqual([]);
});

test('a mistake is reported', () => {
  const app = `import type { RequestSession } from 'nest-latchkey'; export const id = (it: RequestSession): number => it.id;`;
  expect(errorsIn(app, ['fastify'])).toEqual([expect.stringContaining("'string' is not assignable to type 'number'")]);
});
