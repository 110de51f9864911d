import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

// In a process of its own, as the compiler is several times slower inside jest's sandbox.
const CHECK = `
  const ts = require('typescript');
  const file = 'test/sessions/types/typed-keys.ts';
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, process.cwd());
  const paths = { 'nest-latchkey': [process.cwd() + '/src/index.ts'] };
  const program = ts.createProgram([file], { ...options, paths });
  const source = program.getSourceFile(file);
  const errors = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
  console.log(ts.formatDiagnostics(errors, ts.createCompilerHost(options)) + errors.length + ' errors');
`;

test('keys listed in SessionData are typed, misuse does not compile, and other keys stay free', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=commonjs', '--eval', CHECK]);
  expect(stdout.trim()).toBe('0 errors');
}, 120_000);
