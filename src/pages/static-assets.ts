import { readFileSync } from 'node:fs';
import { Router } from 'express';
import { sha256Base64url } from '../common/secrets.js';
import { buildPaletteCss } from './palette.js';

const CONTENT_TYPE_BY_EXTENSION = {
  css: 'text/css; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  svg: 'image/svg+xml',
  png: 'image/png',
  jpg: 'image/jpeg',
  webp: 'image/webp',
};

// An SVG logo that is opened directly becomes a document on the gateway's origin, so this policy forbids scripts.
const STATIC_ASSET_CSP = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

export interface StaticAssets {
  router: Router;
  /** Serves `content` under a file name that includes the content's hash, and returns the URL path. */
  add(name: string, extension: keyof typeof CONTENT_TYPE_BY_EXTENSION, content: string | Buffer): string;
}

export const readAsset = (name: string): string => readFileSync(new URL(`assets/${name}`, import.meta.url), 'utf8');

/**
 * Builds a style sheet from the brand colour, the shared theme and `rules`. Icons are inlined as data URLs to save
 * requests.
 */
export function buildStylesheet(color: string, rules: string): string {
  const inlineIcon = (_match: string, icon: string): string =>
    `url("data:image/svg+xml,${encodeURIComponent(readAsset(icon).trim())}")`;
  return (
    buildPaletteCss(color) + (readAsset('theme.css') + rules).replace(/url\('(icons\/[\w-]+\.svg)'\)/g, inlineIcon)
  );
}

export function createStaticAssets(basePath: string): StaticAssets {
  const files = new Map<string, { type: string; body: Buffer }>();
  const router = Router();

  router.get(/^\/assets\//, (req, res, next) => {
    const file = files.get(req.url.split('?', 1)[0] ?? '');
    if (!file) return next();
    res.writeHead(200, {
      'Content-Type': file.type,
      'Content-Length': file.body.length,
      'Cache-Control': 'public, max-age=31536000, immutable',
      'Content-Security-Policy': STATIC_ASSET_CSP,
      'X-Content-Type-Options': 'nosniff',
    });
    res.end(file.body);
  });

  return {
    router,
    add(name, extension, content) {
      const path = `/assets/${name}.${sha256Base64url(content).slice(0, 12)}.${extension}`;
      files.set(path, { type: CONTENT_TYPE_BY_EXTENSION[extension], body: Buffer.from(content) });
      return basePath + path;
    },
  };
}
