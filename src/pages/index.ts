import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Router } from 'express';
import { withApprovalWording } from './approval.js';
import { createStaticAssets, readAsset, buildStylesheet } from './static-assets.js';
import type { Branding } from './branding.js';
import { negotiateLanguage } from './language.js';
import { createLayout, type Page } from './layout.js';
import {
  buildConfirmLogoutPage,
  buildExpiredPage,
  buildFormPostPage,
  buildLoggedOutPage,
  buildProblemPage,
  buildRefusedPage,
  buildReturningPage,
} from './message-pages.js';
import { sendHtml } from './respond.js';
import { buildSitePage } from './site.js';
import { TEXTS, type PageText } from './text/index.js';
import type { View } from './view.js';
import { buildWaitingPage } from './waiting.js';

export interface Pages {
  /** The router that serves the pages' static files at `/assets/…`. Mount the router under the issuer's base path. */
  assets: Router;
  send(req: IncomingMessage, res: ServerResponse, status: number, view: View, uiLocales?: string): void;
}

function renderView(view: View, text: PageText): Page {
  switch (view.page) {
    case 'waiting':
      return buildWaitingPage(view, text);
    case 'expired':
      return buildExpiredPage(view, text);
    case 'returning':
      return buildReturningPage(view, text);
    case 'refused':
      return buildRefusedPage(view, text);
    case 'problem':
      return buildProblemPage(view, text);
    case 'site':
      return buildSitePage(view, text);
    case 'form-post':
      return buildFormPostPage(view, text);
    case 'confirm-logout':
      return buildConfirmLogoutPage(view, text);
    case 'logged-out':
      return buildLoggedOutPage(view, text);
  }
}

export function createPages({ basePath, branding }: { basePath: string; branding: Branding }): Pages {
  const staticAssets = createStaticAssets(basePath);
  const logo = branding.logo && staticAssets.add('logo', branding.logo.extension, branding.logo.bytes);
  const layout = createLayout(branding, {
    style: staticAssets.add('login', 'css', buildStylesheet(branding.color, readAsset('login.css'))),
    script: staticAssets.add('login', 'js', readAsset('login.js')),
    formPostScript: staticAssets.add('form-post', 'js', readAsset('form-post.js')),
    icon: logo ?? staticAssets.add('icon', 'svg', readAsset('icons/shield.svg').replace('#000', branding.color)),
    logo,
  });

  return {
    assets: staticAssets.router,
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
