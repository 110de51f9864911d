import { readFileSync } from 'node:fs';

const BLOCK = /^ *(?<fence>`{3,})(?<language>\w*).*\n(?<shown>[^]*?)^ *\k<fence>$|^ *<!-- ts\s(?<hidden>[^]*?)-->/gm;
const FILE_NAME = /^\s*\/\/ ([\w./-]+\.tsx?)(?![\w.])/;

/**
 * The TypeScript samples of a page, in order. `name` is the file name in a sample's first line, if it has one.
 * Each `text` keeps its code at the line where the page has it, so the compiler's line numbers are the page's.
 */
export function readSamples(page) {
  const markdown = readFileSync(page, 'utf8');
  const samples = [];
  let text = '';
  for (const { 0: block, index, groups } of markdown.matchAll(BLOCK)) {
    const { language = 'ts', shown, hidden } = groups;
    if (!['ts', 'tsx', 'typescript'].includes(language)) continue;
    const code = shown ?? hidden;
    const line = markdown.slice(0, index + block.lastIndexOf(code)).split('\n').length;
    text += '\n'.repeat(line - text.split('\n').length) + code;
    const name = FILE_NAME.exec(code)?.[1];
    // Hidden code without a file name is the beginning of the next sample.
    if (hidden !== undefined && !name) continue;
    const extension = name?.endsWith('.d.ts') ? 'd.ts' : language === 'tsx' ? 'tsx' : 'ts';
    samples.push({ page, line, name, extension, text, hidden: hidden !== undefined });
    text = '';
  }
  return samples;
}
