import * as is from '../../../options/checks.js';
import type { Layout, PageName, View } from './page.js';

export interface LookOptions {
  /** Shown on pages and in mail. Default: the host of `baseUrl`. */
  siteName?: string;
  layout?: Layout;
  views?: Partial<Record<PageName, View>>;
}

export function lookOptions(pageNames: readonly string[]) {
  const views = is.shape(Object.fromEntries(pageNames.map((name) => [name, is.optional(is.callback<View>())])));
  return {
    siteName: is.optional(is.text),
    layout: is.optional(is.callback<Layout>()),
    views: is.withDefault(views, {}),
  };
}
