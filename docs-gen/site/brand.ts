import type { Settings } from './reference/settings.js';

type Colour = number[];

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];
const DARK_PAPER = [17, 21, 23];
/** The backgrounds on which text in the accent colour has the least contrast, in each theme. */
const LIGHT_GROUND = [232, 232, 232];
const DARK_GROUND = [48, 54, 58];
const READABLE = 4.6;

const mix = (from: Colour, to: Colour, part: number): Colour =>
  from.map((channel, index) => Math.round(channel + (to[index] - channel) * part));
const hex = (colour: Colour): string => `#${colour.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;

function channelsOf(accent: string): Colour {
  const digits = accent.length === 4 ? accent.replace(/\w/g, '$&$&') : accent;
  return digits.match(/\w\w/g)!.map((pair) => parseInt(pair, 16));
}

/** As WCAG 2 defines it. */
function contrast(...colours: [Colour, Colour]): number {
  const luminances = colours.map((colour) => {
    const [red, green, blue] = colour.map((channel) => channel / 255)
      .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  });
  return Math.max(...luminances) / Math.min(...luminances);
}

function readableOn(ground: Colour, colour: Colour, towards: Colour): Colour {
  let part = 0;
  while (contrast(mix(colour, towards, part), ground) < READABLE) part += 0.02;
  return mix(colour, towards, part);
}

function accentStyles(accent: string): string {
  const colour = channelsOf(accent);
  const [light, dark] = [readableOn(LIGHT_GROUND, colour, BLACK), readableOn(DARK_GROUND, colour, WHITE)];
  return `
:root {
  --accent: light-dark(${hex(light)}, ${hex(dark)});
  --accent-tint: light-dark(${hex(mix(WHITE, colour, 0.09))}, ${hex(mix(DARK_PAPER, dark, 0.14))});
  --night-accent: ${hex(dark)};
}
`;
}

/** The site's assets in the user's colour and with their logo, which is only ever an image and so can run nothing. */
export function branded(assets: Map<string, string>, { accent, logo }: Settings): Map<string, string> {
  const addStyles = (styles: string): unknown => assets.set('site.css', assets.get('site.css') + styles);
  if (accent) {
    addStyles(accentStyles(accent));
    const ground = hex(readableOn(WHITE, channelsOf(accent), BLACK));
    assets.set('icon.svg', assets.get('icon.svg')!.replace(/#[\da-f]{6}/i, ground));
  }
  if (logo) {
    // A site's files are all text, so the image lies in the stylesheet. There it keeps its own proportions.
    const url = logo.replace(/[^\w%+,./:;=-]/gu, (found) => Buffer.from(found).toString('hex').replace(/../g, '%$&'));
    addStyles(`\n.bar .brand img { content: url("${url}"); width: auto; max-width: 32vw; object-fit: contain; }\n`);
    assets.set('icon.svg', '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">' +
      `<image width="32" height="32" href="${url}"/></svg>\n`);
  }
  return assets;
}
