// What the sandbox's and the demo's pages share. They borrow the login page's theme, each in a colour of its own.
import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { Router } from 'express';
import { send } from '../../http/respond.js';
import { readAsset, stylesheet } from '../../pages/static-assets.js';
import { html, type Content } from '../../pages/html.js';
import { respond } from '../../pages/respond.js';
import { sandboxRibbon } from '../../pages/sandbox-banner.js';

export interface Look {
  name: string;
  /** Its style sheet and its script, without their endings. */
  file: string;
  color: string;
  icon: string;
}

export interface Page {
  title?: string;
  content: Content;
  /** Beside the site's name. */
  corner?: Content;
  scripted?: boolean;
}

export type SendPage = (res: ServerResponse, page: Page, status?: number) => void;

const SHARED_RULES = new URL('../assets/frame.css', import.meta.url);

/** `assets` serves the files of `folder` below `base`. */
export function createFrame(base: string, folder: URL): { assets: Router; pages(look: Look): SendPage } {
  const assets = Router();
  const read = (file: string | URL): string => readFileSync(new URL(file, folder), 'utf8');
  const serve = (name: string, type: string, content: () => string): string => {
    assets.get(`${base}/static/${name}`, (_req, res) =>
      send(res, 200, `${type}; charset=utf-8`, content(), 'no-cache'),
    );
    return `${base}/static/${name}`;
  };
  serve('jsqr.js', 'text/javascript', () => readFileSync(createRequire(import.meta.url).resolve('jsqr'), 'utf8'));

  function pages({ name, file, color, icon }: Look): SendPage {
    const style = serve(`${file}.css`, 'text/css', () => stylesheet(color, read(SHARED_RULES) + read(`${file}.css`)));
    const script = serve(`${file}.js`, 'text/javascript', () => read(`${file}.js`));
    const image = serve(`${file}.svg`, 'image/svg+xml', () => readAsset(`icons/${icon}.svg`).replace('#000', color));
    return (res, { title, content, corner, scripted }, status = 200) => {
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
            ${scripted && html`<script type="module" src="${script}"></script>`}
          </head>
          <body>
            ${sandboxRibbon('en')}
            <header>
              <div class="masthead"><span class="mark icon-${icon}"></span>${name}</div>
              ${corner}
            </header>
            <main>${content}</main>
          </body>
        </html>`;
      respond(res, status, page);
    };
  }
  return { assets, pages };
}
