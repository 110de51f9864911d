import * as is from '../../../options/checks.js';
import type { Layout, PageName, View } from './page.js';

export interface LookOptions {
  /** Shown on pages and in mail. Default: the host of `baseUrl`. */
  siteName?: string;
  /** An image that takes the place of the site's name on pages and in mail: a path such as `'/logo.png'`, or a URL. */
  logo?: string;
  /** The colour of buttons and links on pages and in mail, such as `'#0f766e'`. It is shaded to stay readable. */
  accent?: string;
  /** A stylesheet that the standard layout links after its own: a path such as `'/brand.css'`, or a URL. */
  stylesheet?: string;
  layout?: Layout;
  views?: Partial<Record<PageName, View>>;
}

/** The host goes into the Content-Security-Policy, so it is held to what a policy can name. */
const fileUrl = (example: string) =>
  is.expecting<string>(
    `a path such as '${example}', or a URL such as 'https://cdn.example.com${example}'`,
    (url) =>
      typeof url === 'string' &&
      /^(\/(?!\/)|https?:\/\/[a-z\d.-]+(:\d+)?\/)[^\s\\\p{Cc}]+$/iu.test(url) &&
      URL.canParse(url, 'http://local.invalid'),
  );

export function lookOptions(pageNames: readonly string[]) {
  const views = is.shape(Object.fromEntries(pageNames.map((name) => [name, is.optional(is.callback<View>())])));
  return {
    siteName: is.optional(is.text),
    logo: is.optional(fileUrl('/logo.png')),
    accent: is.optional(is.matching(/^#([\da-f]{3}){1,2}$/i, "a hex colour such as '#0f766e'")),
    stylesheet: is.optional(fileUrl('/brand.css')),
    layout: is.optional(is.callback<Layout>()),
    views: is.withDefault(views, {}),
  };
}
