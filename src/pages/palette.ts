// Derives accessible button and link colours from the operator's brand colour.
type Rgb = number[];

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];

// The minimum contrast ratios of WCAG 2.2 for text (criterion 1.4.3) and for user interface components (1.4.11).
const MIN_TEXT_CONTRAST_RATIO = 4.5;
const MIN_UI_COMPONENT_CONTRAST_RATIO = 3;

// For the light and the dark theme in assets/theme.css, the background colour that has the least contrast with the
// text.
const LIGHT_BACKGROUND = '#f2f4f8';
const DARK_BACKGROUND = '#1d2533';

const parseHexColor = (hex: string): Rgb => [...Buffer.from(hex.slice(1), 'hex')];
const formatHexColor = (rgb: Rgb): string => `#${Buffer.from(rgb).toString('hex')}`;

function computeLuminance(rgb: Rgb): number {
  const linearize = (value: number): number => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const [red = 0, green = 0, blue = 0] = rgb.map((channel) => linearize(channel / 255));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function computeContrast(first: Rgb, second: Rgb): number {
  const ratio = (computeLuminance(first) + 0.05) / (computeLuminance(second) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

const pickTextColor = (background: Rgb): Rgb =>
  computeContrast(WHITE, background) >= MIN_TEXT_CONTRAST_RATIO ? WHITE : BLACK;

/** Darkens or lightens `color` just enough to reach `minContrast` against `background`. */
function adjustForContrast(color: Rgb, background: Rgb, minContrast: number): Rgb {
  const [targetChannel = 0] = pickTextColor(background);
  for (let mixRatio = 0; mixRatio < 1; mixRatio += 0.02) {
    const mixed = color.map((channel) => Math.round(channel + (targetChannel - channel) * mixRatio));
    if (computeContrast(mixed, background) >= minContrast) return mixed;
  }
  return pickTextColor(background);
}

function buildCssColorVariables(color: Rgb, fill: Rgb, background: Rgb): string {
  const shades = {
    fill,
    'on-fill': pickTextColor(fill),
    edge: adjustForContrast(fill, background, MIN_UI_COMPONENT_CONTRAST_RATIO),
    accent: adjustForContrast(color, background, MIN_TEXT_CONTRAST_RATIO + 1),
  };
  const lines = Object.entries(shades).map(([name, shade]) => `--${name}:${formatHexColor(shade)}`);
  return `:root{${lines.join(';')}}`;
}

/**
 * Builds the CSS variables that give readable buttons and links for any `#rrggbb` brand colour, in light and dark mode.
 */
export function buildPaletteCss(hex: string): string {
  const color = parseHexColor(hex);
  const dark = parseHexColor(DARK_BACKGROUND);
  const lightRules = buildCssColorVariables(color, color, parseHexColor(LIGHT_BACKGROUND));
  const darkRules = buildCssColorVariables(
    color,
    adjustForContrast(color, dark, MIN_UI_COMPONENT_CONTRAST_RATIO),
    dark,
  );
  return `${lightRules}\n@media (prefers-color-scheme:dark){${darkRules}}\n`;
}
