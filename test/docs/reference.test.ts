import 'reflect-metadata';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { RequestMethod } from '@nestjs/common';
import { FEATURES } from '../../src/accounts/accounts.settings.js';
import type { Features } from '../../src/accounts/core/feature-registry.js';
import { addRoutes, createController } from '../../src/accounts/core/web/accounts.controller.js';
import type { Use } from '../../src/accounts/core/web/route.js';
import { helpFor } from '../../src/cli/command-line.js';

type Signature = { name: string; fields: string[] };
type Export = Signature & { options: string[]; members: Signature[]; names: string[] };

const exported = JSON.parse(
  execFileSync(process.execPath, ['test/docs/public-surface.js'], { encoding: 'utf8' }),
) as Export[];
const exportNamed = (name: string): Export => exported.find((it) => it.name === name)!;

const page = (name: string): string => readFileSync(`docs/reference/${name}.md`, 'utf8');
const matches = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]!);
const sorted = (names: readonly string[]): string[] => [...new Set(names)].sort();

const sourceIn = (folder: string): string =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => readFileSync(`${folder}/${name}`, 'utf8'))
    .join('\n');

const codeIn = (text: string): string[] => matches(text, /`([^`\n]+)`/g);
/** An entry begins with the first cell of a table's row, or with the code before the colon of a list's item. */
const ENTRY = /^(\|.*?\||- `[^`\n]+`(?:, `[^`\n]+`)*:)/gm;
const listedIn = (text: string): string[] => matches(text, ENTRY).flatMap(codeIn);
/** `await get(key)` and `@Roles(...roles)` come to `get` and `Roles`. */
const nameIn = (code: string): string => code.replace(/^(await |@)|\(.*/g, '');

const sectionsOf = (name: string): string[] => page(name).split(/^## /m);
const section = (name: string, title: string): string => sectionsOf(name).find((it) => it.startsWith(`${title}\n`))!;
/** The sections that name a type before their first entry. */
const about = (name: string, type: string): string =>
  sectionsOf(name)
    .filter((it) => codeIn(it.split(ENTRY)[0]!).includes(type))
    .join('');

test('every option has an entry in the section about its type', () => {
  const isOnlyNested = (name: string): boolean => name === 'ProviderOptions' || !name.endsWith('Options');
  const options = exported
    .filter(({ name }) => !isOnlyNested(name))
    .flatMap(({ name, options: paths }) => paths.map((path) => ({ name, path })));
  const isListed = ({ name, path }: (typeof options)[number]): boolean =>
    // The parameters of the cookie are listed once, for the module.
    listedIn(about('options', path.startsWith('cookie.') ? 'SessionOptions' : name)).some((row) =>
      new RegExp(`^${row.replaceAll('.', '\\.').replaceAll('*', '[\\w*]+')}$`).test(path),
    );
  expect(options).toContainEqual({ name: 'AccountsOptions', path: 'providers.*.clientId' });
  expect(options).toContainEqual({ name: 'RedisStoreOptions', path: 'client' });
  expect(options.filter((option) => !isListed(option))).toEqual([]);

  // A feature could check an option that the public type lacks.
  const checked = FEATURES.flatMap((feature) => Object.keys(feature.options ?? {}));
  expect(exportNamed('AccountsOptions').options).toEqual(expect.arrayContaining(checked));
});

test('every export, method and page is named', () => {
  const named = codeIn(page('methods')).map(nameIn);
  expect(exported.map(({ name }) => name).filter((name) => !named.includes(name))).toEqual([]);

  const members = exported.flatMap(({ name, fields, members: own }) => [
    ...own.map((member) => ({ ...member, title: `${name}.${member.name}`, text: about('methods', name) })),
    ...(fields.length > 0 ? [{ name, fields, title: name, text: page('methods') }] : []),
  ]);
  const missing = members.flatMap(({ name, fields, title, text }) => {
    const rows = listedIn(text).filter((row) => nameIn(row) === name);
    if (rows.length === 0) return title;
    const words = rows.join().split(/\W+/);
    return fields.filter((field) => !words.includes(field)).map((field) => `${title}({ ${field} })`);
  });
  expect(members.map(({ title }) => title)).toEqual(expect.arrayContaining(['HttpSession.flash', 'LockSession']));
  expect(missing).toEqual([]);

  expect(listedIn(section('methods', 'Pages'))).toEqual(expect.arrayContaining(exportNamed('PageName').names));
});

test('the routes and endpoints are those of the controller', () => {
  const controller = createController();
  const routes = FEATURES.flatMap((feature) => feature.routes ?? []).map((route) => ({ ...route, input: undefined }));
  // Those for any method only refuse what is unknown.
  const endpoints = FEATURES.flatMap((feature) => feature.endpoints ?? []).filter(({ method }) => method !== 'ALL');
  // Mounting asks a service only for the text of the stylesheet.
  const use = (() => ({ stylesheet: '' })) as Use;
  addRoutes(controller, { path: '', admin: { role: 'admin' } }, { routes, endpoints, use } as Features);
  const mounted = Object.values(controller.prototype as Record<string, object>).map((handler) => {
    const method = RequestMethod[Reflect.getMetadata('method', handler) as RequestMethod];
    return `${method} ${(Reflect.getMetadata('path', handler) as string).slice(1) || '/'}`;
  });
  // `GET/POST login` stands for two routes.
  const listed = listedIn(page('routes'))
    .filter((row) => /^[A-Z/]+ /.test(row))
    .map((row) => row.split(' '))
    .flatMap(([methods, path]) => methods!.split('/').map((method) => `${method} ${path}`));
  expect(listed.sort()).toEqual(sorted(mounted));
});

test('the error codes are those that are thrown, and refusals have their status', () => {
  const refusals = FEATURES.flatMap((feature) => Object.entries(feature.refusals ?? {}));
  const thrown = matches(sourceIn('src'), /new LatchkeyError\(\s*'(\w+)'/g);
  expect(listedIn(page('errors')).sort()).toEqual(sorted([...thrown, ...refusals.map(([code]) => code)]));

  // The status stands before the codes that share it.
  const listed = matches(page('errors'), /^\| (\d{3} .*?)\|/gm).flatMap((cell) =>
    codeIn(cell).map((code) => `${cell.slice(0, 3)} ${code}`),
  );
  expect(refusals.filter(([code, [status]]) => !listed.includes(`${status} ${code}`))).toEqual([]);
});

test('the events and the kinds of mail are those of the code', () => {
  const listed = (title: string): string[] => listedIn(section('events', title)).sort();
  expect(listed('Session events')).toEqual(sorted(exportNamed('SessionEventMap').names));
  expect(listed('Account events')).toEqual(sorted(FEATURES.flatMap((feature) => feature.events ?? [])));
  expect(listed('Kinds of mail')).toEqual(sorted(exportNamed('MailKind').names));
});

test('the tables and the migrations are those of the code', () => {
  const sqlStore = sourceIn('src/stores/sql') + sourceIn('src/sql');
  const tables = [
    ...matches(sqlStore, /\.table\('(\w+)'\)/g),
    ...FEATURES.flatMap((feature) => feature.tables ?? []).map(({ name }) => name),
  ];
  const listed = listedIn(page('tables')).filter((name) => name.startsWith('latchkey_'));
  expect(listed.sort()).toEqual(sorted(tables.map((name) => `latchkey_${name}`)));

  const migrations = [
    ...matches(sqlStore, /name: '([\w-]+-\d+)'/g),
    ...FEATURES.flatMap((feature) => feature.migrations ?? []).map(({ name }) => name),
  ];
  expect(listedIn(section('tables', 'Migrations')).sort()).toEqual(sorted(migrations));
});

test('the commands and their flags are those of the help', () => {
  const help = helpFor(undefined);
  const names = [...matches(help, /^ {2}latchkey (\S+)/gm), ...matches(help, /(?<![\w-])(--?[a-z][a-z-]*)/g)];
  expect(sorted(listedIn(page('cli')).map((row) => row.split(' ')[0]!))).toEqual(sorted(names));
});
