import type { Branding } from './branding.js';
import { html, type Html } from './html.js';
import type { Language } from './language.js';
import { TEXTS } from './text/index.js';

export interface PageContent {
  title: string;
  content: Html;
  /** True if the page loads the script that polls the status of a pending login. */
  pollsLoginStatus?: boolean;
  /** True if the page submits its form automatically on load. */
  autoSubmits?: boolean;
}

interface AssetUrls {
  style: string;
  script: string;
  formPostScript: string;
  icon: string;
  logo?: string;
}

const SANDBOX_BANNER_TEXTS: Record<Language, string> = {
  en: 'For tests only. Its people, companies and certificates are made up.',
  es: 'Solo para pruebas. Sus personas, empresas y certificados son ficticios.',
  de: 'Nur für Tests. Personen, Unternehmen und Zertifikate sind erfunden.',
  fr: 'Réservé aux tests. Ses personnes, entreprises et certificats sont fictifs.',
  it: 'Solo per i test. Persone, aziende e certificati sono inventati.',
};

/** Renders the "for tests only" banner at the top of every sandbox page, regardless of the branding settings. */
export const renderSandboxBanner = (language: Language): Html =>
  html`<aside class="ribbon"><strong>Sandbox</strong> ${SANDBOX_BANNER_TEXTS[language]}</aside>`;

/**
 * Creates the function that wraps a page's content in the HTML document, with the operator's name, logo and support
 * link.
 */
export function createPageLayoutRenderer(
  { name, support, sandbox }: Branding,
  urls: AssetUrls,
): (page: PageContent, language: Language) => Html {
  const logo = urls.logo ? html`<img class="logo" src="${urls.logo}" alt="" />` : html`<span class="mark"></span>`;
  const renderScript = (url: string): Html => html`<script type="module" src="${url}"></script>`;

  return ({ title, content, pollsLoginStatus, autoSubmits }, language) => {
    const text = TEXTS[language];
    const operatorName = name ?? text.product;
    return html`<!doctype html>
      <html lang="${language}">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <meta name="color-scheme" content="light dark" />
          <meta name="robots" content="noindex" />
          <title>${title} · ${operatorName}</title>
          <link rel="icon" href="${urls.icon}" />
          <link rel="stylesheet" href="${urls.style}" />
          ${pollsLoginStatus && renderScript(urls.script)}${autoSubmits && renderScript(urls.formPostScript)}
        </head>
        <body>
          ${sandbox && renderSandboxBanner(language)}
          <header class="masthead">${logo}<span>${operatorName}</span></header>
          <main>${content}</main>
          <footer>${support && html`${text.help} <a href="${support.href}">${support.label}</a>`}</footer>
        </body>
      </html>`;
  };
}
