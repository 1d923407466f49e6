// The message pages that the gateway shows on the host of a protected site, such as "login needed" and "access
// refused".
import { html, type HtmlContent } from './html.js';
import type { PageContent } from './layout.js';
import {
  renderRefusalAdvice,
  renderErrorReferenceAndDetails,
  renderMessageCard,
  type BadgeCssClass,
} from './message-pages.js';
import type { PageText } from './text/index.js';
import type { ProtectedSiteMessageView } from './view.js';

interface SiteMessageContent {
  badgeClass: BadgeCssClass;
  title: string;
  body: string;
  action: string;
  extraContent?: HtmlContent;
}

function getSiteMessageContent(
  { notice: kind, appName, cause, asks: requirements }: ProtectedSiteMessageView,
  text: PageText,
): SiteMessageContent {
  const { site } = text;
  const action = site.logIn(appName);
  switch (kind) {
    case 'login_needed':
      return { badgeClass: 'calm icon-wallet', ...site.loginNeeded, action };
    case 'logged_out':
      return { badgeClass: 'good icon-check', title: text.logout.doneTitle, body: text.logout.doneBody, action };
    case 'other_browser':
      return { badgeClass: 'bad icon-alert', ...text.problems.other_browser, action };
    case 'cross_origin':
      return { badgeClass: 'bad icon-alert', ...site.crossOrigin, action: site.open(appName) };
    case 'closed':
      return {
        badgeClass: 'bad icon-alert',
        title: site.refused.title(appName),
        body: site.refused.closed,
        action: site.open(appName),
      };
    case 'refused':
      return {
        badgeClass: 'bad icon-alert',
        title: site.refused.title(appName),
        body: cause ? text.reasons[cause] : site.refused.body,
        action: site.otherMandate,
        extraContent: cause && renderRefusalAdvice(cause, requirements, text),
      };
  }
}

export function buildProtectedSiteMessagePage(view: ProtectedSiteMessageView, text: PageText): PageContent {
  const { badgeClass, title, body, action, extraContent } = getSiteMessageContent(view, text);
  const { href, support } = view;
  const content = renderMessageCard(badgeClass, title, [
    html`<p class="lead">${body}</p>`,
    extraContent,
    html`<div class="actions"><a href="${href}" class="button primary">${action}</a></div>`,
    support && renderErrorReferenceAndDetails(support.reference, support.code, undefined, text),
  ]);
  return { title, content };
}
