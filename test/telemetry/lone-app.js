// Boots in a process of its own, and prints what it has loaded of OpenTelemetry.
// With a folder as its argument, it looks for the package only from there.
import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';

const [home] = process.argv.slice(2);
register('../support/module-hooks.js', import.meta.url);
if (home) {
  const hook = `export const resolve = (name, context, next) =>
    next(name, name === '@opentelemetry/api' ? { ...context, parentURL: '${pathToFileURL(home)}/' } : context);`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);
}

const { startApp } = await import('../support/apps.js');
// The package is CommonJS, so it is in this cache however it was loaded.
const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((it) => it.includes('@opentelemetry'));

if (home) {
  await startApp({ session: { telemetry: true } }).then(
    (app) => app.close(),
    (error) => console.log(error.message),
  );
} else {
  const { startSite } = await import('../accounts/site.js');
  for (const telemetry of [undefined, true]) {
    const site = await startSite({ kind: 'sqlite', session: { telemetry } });
    await site.whoIs(await site.login(await site.account()));
    await site.close();
    console.log(isLoaded());
  }
}
