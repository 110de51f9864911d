// Packs the package and uses it as apps do. With `--git` it installs the last commit by its git URL instead.
// `--keep` leaves the temporary folder in place.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { withDatabase, withServer } from './database.js';
import { OAUTH_PACKAGE, runWithOAuthPackage, runWithoutOAuthPackage } from './oauth.js';
import { followGuide } from './orm-guides.js';
import { assertLinksStayInside } from './packed-links.js';
import { followReadme } from './readme.js';
import { followSessionsGuide } from './sessions-guide.js';
import { assertNoOptionalPeers, runSessionsOnly } from './sessions-only.js';
import { installPackages, migrateWithoutPackages, runWithoutPackages, runWithPackages } from './single-sign-on.js';
import { followTeamsGuide } from './teams-guide.js';
import { followTutorial } from './tutorial.js';
import { checkout, createApp, install, pack, run, workspace } from './workspace.js';

const counts = { passed: 0, failed: 0 };

/** Reports a check, and gives whether it passed. */
async function check(title, work) {
  const report = (outcome, detail) => {
    counts[outcome]++;
    const tests = /^Tests: +(.*)$/m.exec(detail)?.[1];
    console.log(`${outcome} at ${Math.round(process.uptime())}s: ${title}${tests ? ` (${tests})` : ''}`);
    if (outcome === 'failed') console.log(detail);
    return outcome === 'passed';
  };
  try {
    return report('passed', await work());
  } catch (error) {
    return report('failed', error.message);
  }
}

async function checkManifest(packing) {
  const tarball = await packing;
  const tool = (name, ...args) => run(workspace, [join(checkout, 'node_modules/.bin', name), ...args]);
  await check('publint', () => tool('publint', 'run', tarball, '--strict'));
  await check('attw', () => tool('attw', tarball, '--no-definitely-typed'));
  await check("the manual's links stay inside the package", () => assertLinksStayInside(tarball));
}

/** The app's own dependencies are fetched while the package is built. */
async function installInto(app, packing, ...more) {
  await install(app, '--ignore-scripts', ...more);
  await install(app, '--ignore-scripts', await packing);
}

async function checkSessionsOnly(packing) {
  const app = createApp('sessions-only', 'sessions-only');
  if (!(await check('sessions only: installs', () => installInto(app, packing)))) return;
  await check('sessions only: has no optional peer', () => assertNoOptionalPeers(app));
  for (const type of ['module', 'commonjs']) {
    await check(`sessions only, as ${type}: compiles, runs, loads nothing of accounts`, () =>
      runSessionsOnly(app, type),
    );
  }
}

async function checkSingleSignOn(packing) {
  const app = createApp('single-sign-on', 'sessions-only', 'single-sign-on');
  if (!(await check('single sign-on: installs', () => installInto(app, packing, 'libsql')))) return;
  const types = ['module', 'commonjs'];
  for (const type of types) {
    await check(`without SAML's packages, as ${type}: compiles, runs SCIM, and names them for sso`, () =>
      runWithoutPackages(app, type),
    );
    await check(`without oidc-provider, as ${type}: names it for oauth, and signs service tokens`, () =>
      runWithoutOAuthPackage(app),
    );
  }
  await check("without SAML's packages: the command migrates", () => migrateWithoutPackages(app));
  // So far the app has just what this guide installs.
  await check('the guide for sessions only', () => followSessionsGuide(app));
  await installPackages(app, OAUTH_PACKAGE);
  for (const type of types) {
    await check(`with SAML's packages, as ${type}: loads them only for sso, and works`, () =>
      runWithPackages(app, type),
    );
    await check(`with oidc-provider, as ${type}: issues tokens that work`, () => runWithOAuthPackage(app));
  }
  await checkInBrowser('the guide for teams', (chromium) => followTeamsGuide(app, chromium));
}

async function checkShop(name, packing) {
  const app = createApp(name, 'shop', name);
  if (!(await check(`${name}: installs`, () => installInto(app, packing)))) return undefined;
  await check(`${name}: type-checks`, () => run(app, ['npm', 'run', 'typecheck']));
  await withDatabase(app, (database) =>
    check(`${name}: e2e tests on ${database.type}`, () =>
      run(app, ['npm', 'test'], { DATABASE: JSON.stringify(database) }),
    ),
  );
  return app;
}

async function checkReadme(app) {
  await withDatabase(app, async ({ url }) => {
    if (url) await check("the README's quick start", () => followReadme(app, url));
    else console.log("skipped, as it needs MySQL: the README's quick start");
  });
}

async function checkInBrowser(title, work) {
  const chromium = [process.env.CHROMIUM_PATH, 'chromium', 'chromium-browser', 'google-chrome']
    .map((name) => name && spawnSync('which', [name], { encoding: 'utf8' }).stdout?.trim())
    .find(Boolean);
  if (chromium) await check(title, () => work(chromium));
  else if (process.env.TEST_REQUIRE_SERVERS) throw new Error('Required but not found: chromium');
  else console.log(`skipped, as it needs Chromium: ${title}`);
}

const checkTutorial = (app) => checkInBrowser('the tutorial', (chromium) => followTutorial(app, chromium));

async function checkGuide(name, kind, packing) {
  const app = createApp(name, 'without-typeorm', name);
  await withServer(kind, async (database) => {
    if (!database) console.log(`skipped, as it needs ${kind}: the guide for ${name}`);
    else if (await check(`${name}: installs`, () => installInto(app, packing)))
      await check(`${name}: its guide on ${kind}, without TypeORM`, () => followGuide(app, name, database));
  });
}

async function checkGitUrl() {
  const app = createApp('from-git', 'sessions-only');
  await check('installs from a git URL, and runs', async () => {
    await install(app, `git+${pathToFileURL(checkout).href}`);
    await runSessionsOnly(app, 'module');
  });
}

async function checkTarball() {
  const packing = pack();
  const parts = [
    checkManifest(packing),
    checkSessionsOnly(packing),
    checkSingleSignOn(packing),
    checkShop('nest12-esm', packing).then((app) => app && Promise.all([checkReadme(app), checkTutorial(app)])),
    checkShop('nest11-commonjs', packing),
    checkGuide('prisma', 'postgres', packing),
    checkGuide('drizzle', 'mysql', packing),
  ];
  await Promise.all([
    check('builds and packs', () => packing),
    ...parts.map((part) => part.catch((error) => check('set-up', () => Promise.reject(error)))),
  ]);
}

await (process.argv.includes('--git') ? checkGitUrl() : checkTarball());

if (process.argv.includes('--keep')) console.log(`The apps are in ${workspace}`);
else rmSync(workspace, { recursive: true, force: true });
console.log(`\n${counts.passed} passed, ${counts.failed} failed`);
process.exitCode = counts.failed > 0 ? 1 : 0;
