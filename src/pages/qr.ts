import { generate, mode, type Bitmap2D } from 'lean-qr';
import { html, Html } from './html.js';

// ISO/IEC 18004 requires a light margin of four modules around a QR code.
const QR_QUIET_ZONE_MODULES = 4;
const PIXELS_PER_QR_MODULE = 5;

/** Converts a QR code to SVG path data, with one horizontal line for each run of dark modules. */
function qrCodeToSvgPath(code: Bitmap2D): string {
  let path = '';
  for (let y = 0; y < code.size; y++) {
    let cursorX = -1;
    for (let x = 0; x < code.size; x++) {
      if (!code.get(x, y)) continue;
      const start = x;
      while (code.get(x + 1, y)) x++;
      path +=
        cursorX < 0 ? `M${start + QR_QUIET_ZONE_MODULES} ${y + QR_QUIET_ZONE_MODULES}.5` : `m${start - cursorX} 0`;
      cursorX = x + 1;
      path += `h${cursorX - start}`;
    }
  }
  return path;
}

/**
 * Renders a QR code as SVG with explicit colours and size, so that the code scans in any theme and outside the page.
 */
export function renderQrCode(link: string, label: string): Html {
  // Use a fixed QR mask and byte mode. Searching for the best mask and encoding would take more CPU than the rest of a
  // login.
  const code = generate(mode.bytes(Buffer.from(link)), { mask: 2 });
  const side = code.size + 2 * QR_QUIET_ZONE_MODULES;
  const pixels = side * PIXELS_PER_QR_MODULE;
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
    <path stroke="#000" d="${new Html(qrCodeToSvgPath(code))}" />
  </svg>`;
}
