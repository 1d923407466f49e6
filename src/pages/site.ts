// The pages that the gateway shows on a site's own host.
import { html, type Content } from './html.js';
import type { Page } from './layout.js';
import { advice, forSupport, notice, type Look } from './message-pages.js';
import type { Text } from './text/index.js';
import type { SiteView } from './view.js';

interface Wording {
  look: Look;
  title: string;
  body: string;
  action: string;
  more?: Content;
}

function wordingOf({ notice: kind, appName, cause, asks }: SiteView, text: Text): Wording {
  const { site } = text;
  const action = site.logIn(appName);
  switch (kind) {
    case 'login_needed':
      return { look: 'calm icon-wallet', ...site.loginNeeded, action };
    case 'logged_out':
      return { look: 'good icon-check', title: text.logout.doneTitle, body: text.logout.doneBody, action };
    case 'other_browser':
      return { look: 'bad icon-alert', ...text.problems.other_browser, action };
    case 'cross_origin':
      return { look: 'bad icon-alert', ...site.crossOrigin, action: site.open(appName) };
    case 'closed':
      return {
        look: 'bad icon-alert',
        title: site.refused.title(appName),
        body: site.refused.closed,
        action: site.open(appName),
      };
    case 'refused':
      return {
        look: 'bad icon-alert',
        title: site.refused.title(appName),
        body: cause ? text.reasons[cause] : site.refused.body,
        action: site.otherMandate,
        more: cause && advice(cause, asks, text),
      };
  }
}

export function sitePage(view: SiteView, text: Text): Page {
  const { look, title, body, action, more } = wordingOf(view, text);
  const { href, support } = view;
  const content = notice(look, title, [
    html`<p class="lead">${body}</p>`,
    more,
    html`<div class="actions"><a href="${href}" class="button primary">${action}</a></div>`,
    support && forSupport(support.reference, support.code, undefined, text),
  ]);
  return { title, content };
}
