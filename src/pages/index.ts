import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Router } from 'express';
import { withApprovalWording } from './approval.js';
import { createStaticAssets, readAsset, buildStylesheet } from './static-assets.js';
import type { Branding } from './branding.js';
import { negotiateLanguage } from './language.js';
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
import { sendHtml } from './respond.js';
import { sitePage } from './site.js';
import { TEXTS, type PageText } from './text/index.js';
import type { View } from './view.js';
import { waitingPage } from './waiting.js';

export interface Pages {
  /** Serves `/assets/…`, to be mounted under the base path. */
  assets: Router;
  send(req: IncomingMessage, res: ServerResponse, status: number, view: View, uiLocales?: string): void;
}

function renderView(view: View, text: PageText): Page {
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
  const shelf = createStaticAssets(basePath);
  const logo = branding.logo && shelf.add('logo', branding.logo.extension, branding.logo.bytes);
  const layout = createLayout(branding, {
    style: shelf.add('login', 'css', buildStylesheet(branding.color, readAsset('login.css'))),
    script: shelf.add('login', 'js', readAsset('login.js')),
    formPostScript: shelf.add('form-post', 'js', readAsset('form-post.js')),
    icon: logo ?? shelf.add('icon', 'svg', readAsset('icons/shield.svg').replace('#000', branding.color)),
    logo,
  });

  return {
    assets: shelf.router,
    send(req, res, status, view, uiLocales) {
      const language = negotiateLanguage(uiLocales, req.headers['accept-language']) ?? branding.defaultLanguage;
      const text = 'approval' in view && view.approval ? withApprovalWording(TEXTS[language]) : TEXTS[language];
      const page = layout(renderView(view, text), language);
      res.setHeader('Content-Language', language);
      sendHtml(
        res,
        status,
        page,
        'redirectUri' in view ? view.redirectUri : undefined,
        'framed' in view && view.framed,
      );
    },
  };
}
