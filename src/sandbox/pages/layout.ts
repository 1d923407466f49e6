// The HTML layout shared by the sandbox's and the demo's pages. The pages reuse the login page's theme, in other
// colours.
import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { Router } from 'express';
import { sendResponse } from '../../http/respond.js';
import { html, type HtmlContent } from '../../pages/html.js';
import { readAsset, buildStylesheet } from '../../pages/static-assets.js';
import { sendHtml } from '../../pages/respond.js';
import { renderSandboxBanner } from '../../pages/layout.js';

export interface PageTheme {
  name: string;
  /** The file name, without extension, of the page's style sheet and script. */
  assetName: string;
  color: string;
  icon: string;
}

export interface SandboxPage {
  title?: string;
  content: HtmlContent;
  /** Buttons or links shown in the page header, next to the site's name. */
  headerActions?: HtmlContent;
  loadsScript?: boolean;
}

export type SendSandboxPage = (res: ServerResponse, page: SandboxPage, status?: number) => void;

const SHARED_STYLESHEET_URL = new URL('../assets/frame.css', import.meta.url);

/**
 * Creates the page layout, and an `assets` router that serves the style sheets and scripts in `folder` at
 * `base`/static.
 */
export function createSandboxLayout(
  base: string,
  folder: URL,
): { assets: Router; createPageSender(theme: PageTheme): SendSandboxPage } {
  const assets = Router();
  const read = (file: string | URL): string => readFileSync(new URL(file, folder), 'utf8');
  const serve = (name: string, type: string, content: () => string): string => {
    assets.get(`${base}/static/${name}`, (_req, res) =>
      sendResponse(res, 200, `${type}; charset=utf-8`, content(), 'no-cache'),
    );
    return `${base}/static/${name}`;
  };
  serve('jsqr.js', 'text/javascript', () => readFileSync(createRequire(import.meta.url).resolve('jsqr'), 'utf8'));

  function createPageSender({ name, assetName, color, icon }: PageTheme): SendSandboxPage {
    const style = serve(`${assetName}.css`, 'text/css', () =>
      buildStylesheet(color, read(SHARED_STYLESHEET_URL) + read(`${assetName}.css`)),
    );
    const script = serve(`${assetName}.js`, 'text/javascript', () => read(`${assetName}.js`));
    const image = serve(`${assetName}.svg`, 'image/svg+xml', () =>
      readAsset(`icons/${icon}.svg`).replace('#000', color),
    );
    return (res, { title, content, headerActions, loadsScript }, status = 200) => {
      const page = html`<!doctype html>
        <html lang="en">
          <head>
            <meta charset="utf-8" />
            <meta name="viewport" content="width=device-width, initial-scale=1" />
            <meta name="color-scheme" content="light dark" />
            <meta name="robots" content="noindex" />
            <title>${title && `${title} · `}${name}</title>
            <link rel="icon" href="${image}" />
            <link rel="stylesheet" href="${style}" />
            ${loadsScript && html`<script type="module" src="${script}"></script>`}
          </head>
          <body>
            ${renderSandboxBanner('en')}
            <header>
              <div class="masthead"><span class="mark icon-${icon}"></span>${name}</div>
              ${headerActions}
            </header>
            <main>${content}</main>
          </body>
        </html>`;
      sendHtml(res, status, page);
    };
  }
  return { assets, createPageSender };
}

export const buildMessagePage = (title: string, text: string, home: string): SandboxPage => ({
  title,
  content: html`<div class="card narrow">
    <h1>${title}</h1>
    <p class="lead">${text}</p>
    <a href="${home}" class="button">The sandbox’s home page</a>
  </div>`,
});
