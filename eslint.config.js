import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { noImportCircle } from './scripts/no-import-circle.js';

// Imports run one way: each folder may import only from those before it.
const layers = [
  'options',
  'sql',
  'stores',
  'telemetry',
  'session',
  'http',
  'auth',
  'compat',
  'contexts',
  'accounts',
  'testing',
  'cli',
];

const restrict = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const later = (folders) => ({
  regex: `^\\.{1,2}/(\\.\\./)*(${folders.join('|')})/`,
  message: `Imports run one way: ${layers.toReversed().join(' → ')}.`,
});
const frameworks = {
  regex: '^(typeorm|express|fastify|node:http|cookie)$|/sql/|/stores/(?!session-store)',
  message: 'session/ knows neither HTTP nor any store, only the store contract.',
};

const sessionInsides = {
  regex: '^(\\.\\./)+(session|http|auth|compat|contexts|module)/',
  message: 'Accounts reach sessions through core/session-port.ts.',
};
const features = {
  regex: '/features[/.]|^(\\.\\./)+accounts\\.',
  message: 'core imports no feature. Add a hook to FeatureHooks, or a part to Feature.',
};

const ownTransaction = {
  selector: "MemberExpression[property.name='transaction'][object.property.name='db']",
  message: 'Run it as a step: core/steps.ts.',
};

const storedNotes = {
  selector:
    "MemberExpression[property.name='notes']:matches([object.name=/^(meta|session)$/], [object.property.name='meta'])",
  message: "A session's notes are read and written by proof.ts and notes.ts alone.",
};

const fakeable = ['performance', ...['Timeout', 'Interval', 'Immediate'].flatMap((it) => [`set${it}`, `clear${it}`])];
const useRealTimers = "Import it from src/timers.ts, where an app's fake timers do not reach.";

export default defineConfig(
  { ignores: ['**/dist', 'coverage', 'test/fixtures'] },
  js.configs.recommended,
  ts.configs.recommended,
  { files: ['**/*.{js,mjs,cjs}'], rules: { 'no-undef': 'off' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { local: { rules: { 'no-import-circle': noImportCircle } } },
    rules: { 'local/no-import-circle': 'error' },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/session/**', 'src/auth/proof.ts', 'src/accounts/core/{login/proof,login/notes,session-*}.ts'],
    rules: { 'no-restricted-syntax': ['error', storedNotes, ownTransaction] },
  },
  { files: ['src/accounts/core/steps.ts'], rules: { 'no-restricted-syntax': ['error', storedNotes] } },
  layers
    .slice(0, -1)
    .map((layer, at) =>
      restrict([`src/${layer}/**`], [later(layers.slice(at + 1)), ...(layer === 'session' ? [frameworks] : [])]),
    ),
  restrict(['src/accounts/**'], [later(['testing', 'cli']), sessionInsides], ['src/accounts/core/session-*.ts']),
  restrict(
    ['src/accounts/core/**'],
    [later(['testing', 'cli']), sessionInsides, features],
    ['src/accounts/core/session-*.ts'],
  ),
  restrict(['src/accounts/core/session-*.ts'], [later(['testing', 'cli']), features]),
  restrict(['src/client/**'], [{ regex: '^(?!\\./)', message: 'The client imports only its own files.' }]),
  {
    files: ['src/**/*.ts'],
    ignores: ['src/timers.ts'],
    rules: {
      'no-restricted-globals': ['error', ...fakeable.map((name) => ({ name, message: useRealTimers }))],
      'no-restricted-properties': ['error', { object: 'process', property: 'nextTick', message: useRealTimers }],
    },
  },
  { files: ['src/client/**'], rules: { 'no-restricted-globals': ['error', 'Buffer', 'process', 'require', 'global'] } },
  restrict(['src/*.ts', 'src/module/**'], [later(['accounts', 'testing', 'cli'])]),
);
