import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { coreFeature } from '../../../src/accounts/core/index.js';
import * as features from '../../../src/accounts/features.js';

const ROOT = 'src/accounts';

const sourcesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => ({ file, text: readFileSync(join(ROOT, folder, file), 'utf8') }));

const list = readFileSync(join(ROOT, 'features.ts'), 'utf8');
const folders = [...list.matchAll(/\{ (\w+) \} from '\.\/features\/([\w-]+)\//g)].map(([, name, at]) => [name, at]);
const nameOf = Object.fromEntries(folders.map(([name, folder]) => [folder, name]));

it('lists every folder as a feature', () => {
  expect(Object.keys(nameOf).sort()).toEqual(readdirSync(join(ROOT, 'features')).sort());
});

it.each(folders)('%s declares exactly the features that it imports', (name, folder) => {
  const imported = sourcesIn(`features/${folder}`).flatMap(({ file, text }) =>
    [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => join('features', folder, file, '..', path)),
  );
  const others = imported.map((path) => nameOf[/^features\/([\w-]+)\//.exec(path)?.[1]]).filter(Boolean);
  expect([...(features[name].uses ?? [])].sort()).toEqual([...new Set(others)].filter((it) => it !== name).sort());
});

describe('core', () => {
  const code = sourcesIn('core')
    .map(({ text }) => text.replace(/\/\*[^]*?\*\/|(?<=\s)\/\/ .*/g, ''))
    .join('\n');
  const ofFeatures = (namesIn) => {
    const own = namesIn(coreFeature);
    const names = Object.values(features).flatMap(namesIn);
    expect(names.length).toBeGreaterThan(0);
    return [...new Set(names)].filter((name) => !own.includes(name));
  };

  // These are also the status of an account, an event of sessions and a limit of the throttle.
  const HOMONYMS = ['suspended', 'created', 'challenges'];

  it.each([
    ['table', ({ tables = [] }) => tables.map(({ name }) => name)],
    ['event', ({ events = [] }) => events],
    ['text', ({ texts = {} }) => Object.keys(texts)],
    ['refusal', ({ refusals = {} }) => Object.keys(refusals)],
    ['hook of the app', ({ appHooks = [] }) => appHooks],
  ])("names no feature's %s", (_, namesIn) => {
    expect(ofFeatures(namesIn).filter((name) => !HOMONYMS.includes(name) && code.includes(`'${name}'`))).toEqual([]);
  });

  it("reads no feature's option", () => {
    const options = ofFeatures(({ options = {} }) => Object.keys(options));
    const read = (name) => new RegExp(`settings\\.${name}\\b|\\b${name}\\b[^{}]*\\} = (this\\.)?settings;`).test(code);
    expect(options.filter(read)).toEqual([]);
  });

  it("styles no feature's markup", () => {
    const { text: stylesheet } = sourcesIn('core/web').find(({ file }) => file === 'stylesheet.ts');
    const named = Object.keys(nameOf).map((folder) => `.lk-${folder.replace(/s$/, '')}`);
    expect(named.filter((start) => stylesheet.includes(start))).toEqual([]);
  });
});
