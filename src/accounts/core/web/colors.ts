type Rgb = readonly number[];

/** The backgrounds that the accent has to be read on, as the stylesheet sets them. */
export const SURFACES = {
  light: { page: '#f6f7f9', card: '#ffffff' },
  dark: { page: '#111318', card: '#1a1d24' },
};

/** Text and dividers, on pages and in mail. */
export const INKS = {
  light: { text: '#1b1f2b', muted: '#575e70', line: '#e1e4ea' },
  dark: { text: '#e9ebf2', muted: '#a5abbd', line: '#2d323f' },
};

export const DEFAULT_ACCENT = '#3451c6';

/** WCAG asks 4.5 for text. That also covers focus rings, which need 3. On dark, colours look dull without more. */
const READABLE = { light: 4.6, dark: 7 };
/** A button that differs less from its card than this does not look like one. */
const VISIBLE = { light: 1.25, dark: 3 };

function parse(hex: string): Rgb {
  const full = hex.length === 4 ? hex.replace(/\w/g, '$&$&') : hex;
  return [1, 3, 5].map((at) => parseInt(full.slice(at, at + 2), 16));
}

const format = (color: Rgb): string => `#${color.map((part) => part.toString(16).padStart(2, '0')).join('')}`;

function luminance(hex: string): number {
  const [red = 0, green = 0, blue = 0] = parse(hex)
    .map((part) => part / 255)
    .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(one: string, other: string): number {
  const both = [luminance(one) + 0.05, luminance(other) + 0.05];
  return Math.max(...both) / Math.min(...both);
}

/** One of the two always reaches 4.5. */
const textOn = (color: string): string => (contrast(color, '#fff') >= contrast(color, '#000') ? '#fff' : '#000');

/** The colour itself if it can be read, or else the nearest darker or lighter shade that can. */
function readableShade(color: string, scheme: keyof typeof SURFACES): string {
  const target = scheme === 'light' ? 0 : 255;
  const shades = Array.from({ length: 51 }, (_, step) =>
    format(parse(color).map((part) => Math.round(part + ((target - part) * step) / 50))),
  );
  const surfaces = Object.values(SURFACES[scheme]);
  return shades.find((shade) => surfaces.every((surface) => contrast(shade, surface) >= READABLE[scheme])) ?? color;
}

/** What `pages.accent` becomes. Buttons keep the colour where they can, even if links need another shade of it. */
export function accentColors(color: string, scheme: keyof typeof SURFACES) {
  const accent = readableShade(color, scheme);
  const button = contrast(color, SURFACES[scheme].card) >= VISIBLE[scheme] ? color : accent;
  return { accent, onAccent: textOn(accent), button, onButton: textOn(button) };
}
