import { parse, type DefaultTreeAdapterMap } from 'parse5';
import type { HtmlRewriter } from './url-rewriting.js';

type Element = DefaultTreeAdapterMap['element'];
interface Splice {
  start: number;
  end: number;
  text: string;
}

const LINKS: Partial<Record<string, string>> = {
  a: 'href',
  area: 'href',
  iframe: 'src',
  frame: 'src',
  button: 'formaction',
  input: 'formaction',
};

const attribute = (element: Element, name: string): string | undefined =>
  element.attrs.find((candidate) => candidate.name === name)?.value;

const quoted = (value: string): string =>
  `"${value.replace(/[&"<]|[^ -~]/gu, (it) => (it === '&' ? '&amp;' : `&#${it.codePointAt(0) ?? 0};`))}"`;

function elementsOf(html: string): Element[] {
  // Without scripting, what is inside <noscript> counts as markup.
  const stack = parse(html, { sourceCodeLocationInfo: true, scriptingEnabled: false }).childNodes.toReversed();
  const elements: Element[] = [];
  for (let node = stack.pop(); node; node = stack.pop()) {
    if (!('tagName' in node)) continue;
    elements.push(node);
    for (const child of node.childNodes.toReversed()) stack.push(child);
  }
  return elements;
}

/** Changes only the attributes concerned, so the rest of the page stays as it was written. */
export const rewriteHtml: HtmlRewriter = (html, linker) => {
  const elements = elementsOf(html);
  const bases = elements.flatMap((it) => (it.tagName === 'base' ? (attribute(it, 'href') ?? []) : []));
  // A browser skips one that is inside <svg> or <noscript>, so any that leads away counts.
  const base = bases.find((href) => !linker.isLocal(href)) ?? bases[0];
  // A button can send any form, with its hidden fields, to an address of its own.
  const fieldsStayLocal = elements.every((it) => linker.isLocal(attribute(it, 'formaction') ?? '', base));
  // By position, as the parser repeats an element that was closed in the wrong order.
  const splices = new Map<number, Splice>();

  for (const element of elements) {
    const tag = element.sourceCodeLocation?.startTag;
    const isForm = element.tagName === 'form';
    const name = isForm ? 'action' : LINKS[element.tagName];
    if (!tag || !name) continue;
    const target = attribute(element, name) ?? (isForm ? '' : undefined);
    // A form with no action goes to the page itself, whatever the base.
    const isToPage = isForm && target === '';
    if (target === undefined || !linker.isLocal(target, isToPage ? undefined : base)) continue;

    // A GET form replaces the query of its action.
    if (isForm && attribute(element, 'method')?.toLowerCase() !== 'post') {
      const text = `<input type="hidden" name=${quoted(linker.field)} value=${quoted(linker.id)}>`;
      if (fieldsStayLocal) splices.set(tag.endOffset - 1, { start: tag.endOffset, end: tag.endOffset, text });
      continue;
    }
    const linked =
      isToPage && base !== undefined
        ? linker.link(linker.page)
        : linker.link(isForm && target.startsWith('#') ? '' : target, base);
    const place = element.sourceCodeLocation?.attrs?.[name];
    const start = place?.startOffset ?? tag.startOffset + element.tagName.length + 1;
    const text = `${place ? '' : ' '}${name}=${quoted(linked)}`;
    if (linked !== target) splices.set(start, { start, end: place?.endOffset ?? start, text });
  }

  let done = 0;
  let result = '';
  for (const { start, end, text } of [...splices.values()].sort((a, b) => a.start - b.start)) {
    result += html.slice(done, start) + text;
    done = end;
  }
  return result + html.slice(done);
};
