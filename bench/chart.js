import { whole } from './report.js';

const [LEFT, BARS, ROW] = [240, 420, 22];
const colourOf = (name) => (name.includes('Latchkey') ? '#1f6feb' : '#7d8792');

/** An SVG bar chart. `groups` maps a title to its `{ name, rate }` rows. */
export function drawChart(groups) {
  const top = Math.max(...Object.values(groups).flatMap((rows) => rows.map(({ rate }) => rate)));
  const parts = [];
  let y = 0;
  for (const [title, rows] of Object.entries(groups)) {
    parts.push(`<text x="16" y="${(y += ROW + 8)}" font-weight="bold">${title}, requests a second</text>`);
    for (const { name, rate } of rows) {
      const width = Math.round((rate / top) * BARS);
      parts.push(
        `<text x="${LEFT - 8}" y="${(y += ROW)}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y - 13}" width="${width}" height="17" rx="2" fill="${colourOf(name)}"/>`,
        `<text x="${LEFT + width + 6}" y="${y}">${whole(rate)}</text>`,
      );
    }
  }
  const size = `width="${LEFT + BARS + 70}" height="${y + 20}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">
<rect ${size} rx="6" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
