import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const withoutBlocks = (page) => readFileSync(page, 'utf8').replace(/^ *(`{3,}).*?^ *\1$|^ *<!--.*?-->/gms, '');

/** The anchors that GitHub gives to a page's headings. It numbers a heading that is repeated. */
function anchorsOf(page) {
  const names = [...withoutBlocks(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return names.map((name, at) => {
    const earlier = names.slice(0, at).filter((it) => it === name).length;
    return earlier ? `${name}-${earlier}` : name;
  });
}

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
}

/** The links of a page that name a file or a heading that does not exist. Links to other sites are not followed. */
export function brokenLinks(page) {
  const prose = withoutBlocks(page).replace(/`[^`\n]*`/g, '');
  const links = [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm)].map((match) => match[1] ?? match[2]);
  return links.filter((link) => !/^(https?|mailto):/.test(link) && !leadsSomewhere(page, link));
}
