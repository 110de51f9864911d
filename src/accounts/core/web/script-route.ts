import { get, type Route } from './route.js';

interface ScriptRoute extends Route {
  readonly source: string;
}

/** A script for the pages, served from the app's own origin. The controller sends it as it does the stylesheet. */
export const scriptRoute = (path: string, source: string): ScriptRoute => ({
  ...get(path, { access: 'anyone', summary: 'A script', handle: () => ({ page: 'problem' }) }),
  source,
});

export const isScriptRoute = (route: Route): route is ScriptRoute => 'source' in route;
