import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Router } from 'express';
import { approvalWording } from './approval.js';
import { createAssetShelf, readAsset, stylesheet } from './static-assets.js';
import type { Branding } from './branding.js';
import { preferredLanguage } from './language.js';
import { createLayout, type Page } from './layout.js';
import {
  confirmLogoutPage,
  expiredPage,
  formPostPage,
  loggedOutPage,
  problemPage,
  refusedPage,
  returningPage,
} from './message-pages.js';
import { respond } from './respond.js';
import { sitePage } from './site.js';
import { TEXTS, type Text } from './text/index.js';
import type { View } from './view.js';
import { waitingPage } from './waiting.js';

export interface Pages {
  /** Serves `/assets/…`, to be mounted under the base path. */
  assets: Router;
  send(req: IncomingMessage, res: ServerResponse, status: number, view: View, uiLocales?: string): void;
}

function pageFor(view: View, text: Text): Page {
  switch (view.page) {
    case 'waiting':
      return waitingPage(view, text);
    case 'expired':
      return expiredPage(view, text);
    case 'returning':
      return returningPage(view, text);
    case 'refused':
      return refusedPage(view, text);
    case 'problem':
      return problemPage(view, text);
    case 'site':
      return sitePage(view, text);
    case 'form-post':
      return formPostPage(view, text);
    case 'confirm-logout':
      return confirmLogoutPage(view, text);
    case 'logged-out':
      return loggedOutPage(view, text);
  }
}

export function createPages({ basePath, branding }: { basePath: string; branding: Branding }): Pages {
  const shelf = createAssetShelf(basePath);
  const logo = branding.logo && shelf.add('logo', branding.logo.extension, branding.logo.bytes);
  const layout = createLayout(branding, {
    style: shelf.add('login', 'css', stylesheet(branding.color, readAsset('login.css'))),
    script: shelf.add('login', 'js', readAsset('login.js')),
    postScript: shelf.add('form-post', 'js', readAsset('form-post.js')),
    icon: logo ?? shelf.add('icon', 'svg', readAsset('icons/shield.svg').replace('#000', branding.color)),
    logo,
  });

  return {
    assets: shelf.router,
    send(req, res, status, view, uiLocales) {
      const language = preferredLanguage(uiLocales, req.headers['accept-language']) ?? branding.defaultLanguage;
      const text = 'approval' in view && view.approval ? approvalWording(TEXTS[language]) : TEXTS[language];
      const page = layout(pageFor(view, text), language);
      res.setHeader('Content-Language', language);
      respond(res, status, page, 'redirectUri' in view ? view.redirectUri : undefined, 'framed' in view && view.framed);
    },
  };
}
