import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { clientTypes, TYPES_FILE } from '../../scripts/client-types.js';
import { guideBlock } from './guides.js';

test('the types match the declarations of the routes (if not, run "npm run client-types")', async () => {
  expect(readFileSync(TYPES_FILE, 'utf8')).toBe(await clientTypes());
});

test('the client imports nothing, and is under 5 kB gzipped even without minifying', () => {
  const settings = { bundle: true, format: 'esm', platform: 'browser', write: false, metafile: true };
  const { outputFiles, metafile } = buildSync({ entryPoints: ['src/client/index.ts'], ...settings });
  expect(Object.keys(metafile.inputs).filter((file) => !file.startsWith('src/client/'))).toEqual([]);
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(5000);
});

/** Compiles files as a browser's app would, without the types of Node. */
function errorsIn(files) {
  const options = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, types: [], lib: ['lib.es2022.d.ts', 'lib.dom.d.ts'] },
    ...{ module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler },
    paths: { 'nest-latchkey/client': [resolve('src/client/index.ts')] },
  };
  const sources = new Map(files.map((text, at) => [resolve(`test/client/app-${at}.ts`), text]));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => sources.get(resolve(name)) ?? ts.sys.readFile(name);
  const program = ts.createProgram([...sources.keys()], options, host);
  return ts.getPreEmitDiagnostics(program).map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}

test("the guide's code compiles, and wrong calls do not", () => {
  const calls = `
    const { id, profile } = await accounts.get('');
    const fullName: string = profile.fullName;
    await accounts.post('profile', { fullName });
    await accounts.post('register', { email: 'a@example.com', fullName });
    await accounts.post('logout');
    const roles: string[] = (await accounts.post('admin/:id/roles', id, { roles: [] })).roles;
    await accounts.loginWithPasskey({ remember: true, autofill: true, signal: AbortSignal.abort() });
    const { joinedAt } = await accounts.post('organizations/:organization/members/:id/roles', 'acme', id, { roles });
    await accounts.post('organizations/:organization/members/:id/remove', 'acme', id);
    await accounts.get('organizations/:organization/members', 'acme', { search: joinedAt });
    type Known<Code> = Code extends string ? (string extends Code ? never : Code) : never;
    type Code = import('nest-latchkey/client').AccountsError['code'];
    const codes: [Known<Code>, Known<Code>, Code] = ['LAST_OWNER', 'JOIN_REFUSED', fullName];
    // @ts-expect-error: no such code
    const unknown: Known<Code> = 'LAST_OWNR';
    // @ts-expect-error: no member
    await accounts.post('organizations/:organization/members/:id/remove', 'acme');
    // @ts-expect-error: no member
    await accounts.post('organizations/:organization/members/:id/roles', 'acme', { roles });
    // @ts-expect-error: no such route
    await accounts.post('log-in');
    // @ts-expect-error: no password
    await accounts.post('login', { login: 'reader' });
    // @ts-expect-error: no fields
    await accounts.post('login');
    // @ts-expect-error: no id
    await accounts.post('admin/:id/suspend');
    // @ts-expect-error: not a text
    await accounts.post('profile', { fullName: 1 });
    // @ts-expect-error: no such field
    await accounts.post('profile', { fulName: '' });
    // @ts-expect-error: no such property
    (await accounts.get('sessions')).devices;`;
  expect(errorsIn([guideBlock('web/src/accounts.ts') + calls, guideBlock('web/src/profile.ts')])).toEqual([]);
});
