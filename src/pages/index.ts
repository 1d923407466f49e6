import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Router } from 'express';
import { withApprovalWording } from './approval.js';
import { createStaticAssets, readAsset, buildStylesheet } from './static-assets.js';
import type { Branding } from './branding.js';
import { negotiateLanguage } from './language.js';
import { createPageLayoutRenderer, type PageContent } from './layout.js';
import {
  buildConfirmLogoutPage,
  buildLoginExpiredPage,
  buildFormPostPage,
  buildLoggedOutPage,
  buildErrorPage,
  buildLoginRefusedPage,
  buildAwaitingWalletRedirectPage,
} from './message-pages.js';
import { sendHtml } from './respond.js';
import { buildProtectedSiteMessagePage } from './site.js';
import { TEXTS, type PageText } from './text/index.js';
import type { PageViewModel } from './view.js';
import { buildWaitingForWalletPage } from './waiting.js';

export interface PageRenderer {
  /** The router that serves the pages' static files at `/assets/…`. Mount the router under the issuer's base path. */
  assets: Router;
  send(req: IncomingMessage, res: ServerResponse, status: number, view: PageViewModel, uiLocales?: string): void;
}

function buildPageForView(view: PageViewModel, text: PageText): PageContent {
  switch (view.page) {
    case 'waiting':
      return buildWaitingForWalletPage(view, text);
    case 'expired':
      return buildLoginExpiredPage(view, text);
    case 'returning':
      return buildAwaitingWalletRedirectPage(view, text);
    case 'refused':
      return buildLoginRefusedPage(view, text);
    case 'problem':
      return buildErrorPage(view, text);
    case 'site':
      return buildProtectedSiteMessagePage(view, text);
    case 'form-post':
      return buildFormPostPage(view, text);
    case 'confirm-logout':
      return buildConfirmLogoutPage(view, text);
    case 'logged-out':
      return buildLoggedOutPage(view, text);
  }
}

export function createPageRenderer({ basePath, branding }: { basePath: string; branding: Branding }): PageRenderer {
  const staticAssets = createStaticAssets(basePath);
  const logo = branding.logo && staticAssets.add('logo', branding.logo.extension, branding.logo.bytes);
  const layout = createPageLayoutRenderer(branding, {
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
      const page = layout(buildPageForView(view, text), language);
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
