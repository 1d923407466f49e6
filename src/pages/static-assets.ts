import { readFileSync } from 'node:fs';
import { Router } from 'express';
import { digest } from '../common/secrets.js';
import { palette } from './palette.js';

const TYPES = {
  css: 'text/css; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  svg: 'image/svg+xml',
  png: 'image/png',
  jpg: 'image/jpeg',
  webp: 'image/webp',
};

// An SVG logo that is opened by its own address is a document of this origin, so it may run nothing.
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

export interface AssetShelf {
  router: Router;
  /** Serves `content` under a name that holds its hash, and gives that address. */
  add(name: string, extension: keyof typeof TYPES, content: string | Buffer): string;
}

export const readAsset = (name: string): string => readFileSync(new URL(`assets/${name}`, import.meta.url), 'utf8');

/** The shared theme, then `rules`, in the given colour. Icons are folded in, to save a request for each. */
export function stylesheet(color: string, rules: string): string {
  const folded = (_match: string, icon: string): string =>
    `url("data:image/svg+xml,${encodeURIComponent(readAsset(icon).trim())}")`;
  return palette(color) + (readAsset('theme.css') + rules).replace(/url\('(icons\/[\w-]+\.svg)'\)/g, folded);
}

export function createAssetShelf(basePath: string): AssetShelf {
  const files = new Map<string, { type: string; body: Buffer }>();
  const router = Router();

  router.get(/^\/assets\//, (req, res, next) => {
    const file = files.get(req.url.split('?', 1)[0] ?? '');
    if (!file) return next();
    res.writeHead(200, {
      'Content-Type': file.type,
      'Content-Length': file.body.length,
      'Cache-Control': 'public, max-age=31536000, immutable',
      'Content-Security-Policy': POLICY,
      'X-Content-Type-Options': 'nosniff',
    });
    res.end(file.body);
  });

  return {
    router,
    add(name, extension, content) {
      const path = `/assets/${name}.${digest(content).slice(0, 12)}.${extension}`;
      files.set(path, { type: TYPES[extension], body: Buffer.from(content) });
      return basePath + path;
    },
  };
}
