import { generate, mode, type Bitmap2D } from 'lean-qr';
import { html, Html } from './html.js';

// ISO/IEC 18004 asks for four light modules around the symbol.
const QUIET_ZONE = 4;
const PIXELS_PER_MODULE = 5;

/** One stroke for each run of dark modules. */
function toSvgPath(code: Bitmap2D): string {
  let path = '';
  for (let y = 0; y < code.size; y++) {
    let cursorX = -1;
    for (let x = 0; x < code.size; x++) {
      if (!code.get(x, y)) continue;
      const start = x;
      while (code.get(x + 1, y)) x++;
      path += cursorX < 0 ? `M${start + QUIET_ZONE} ${y + QUIET_ZONE}.5` : `m${start - cursorX} 0`;
      cursorX = x + 1;
      path += `h${cursorX - start}`;
    }
  }
  return path;
}

/** A QR code that carries its own colours and size, so that it reads the same in any theme and outside the page. */
export function renderQrCode(link: string, label: string): Html {
  // Scoring all eight masks and searching for the best mix of modes would cost more than the rest of the login.
  const code = generate(mode.bytes(Buffer.from(link)), { mask: 2 });
  const side = code.size + 2 * QUIET_ZONE;
  const pixels = side * PIXELS_PER_MODULE;
  return html`<svg
    xmlns="http://www.w3.org/2000/svg"
    class="qr"
    role="img"
    aria-label="${label}"
    viewBox="0 0 ${side} ${side}"
    width="${pixels}"
    height="${pixels}"
    shape-rendering="crispEdges"
  >
    <rect width="${side}" height="${side}" fill="#fff" />
    <path stroke="#000" d="${new Html(toSvgPath(code))}" />
  </svg>`;
}
