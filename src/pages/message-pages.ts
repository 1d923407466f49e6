import { needs } from './requirements.js';
import { html, type Content, type Html } from './html.js';
import type { Page } from './layout.js';
import { NEXT_STEPS } from './next-steps.js';
import type { Text } from './text/index.js';
import type {
  Asks,
  ConfirmLogoutView,
  ExpiredView,
  FormPostView,
  LoggedOutView,
  LoginFrame,
  ProblemView,
  RefusedView,
  ReturningView,
  WayBack,
} from './view.js';

export type Look = 'bad icon-alert' | 'good icon-check' | 'calm icon-clock' | 'calm icon-wallet' | 'calm icon-shield';

export function notice(look: Look, title: string, body: Content): Html {
  return html`<div class="card notice">
    <span class="badge ${look}"></span>
    <h1 tabindex="-1">${title}</h1>
    ${body}
  </div>`;
}

/** The attributes by which assets/login.js follows the login. */
export function watching({ page, urls }: LoginFrame & { page: string }): Html {
  return html`data-state="${page}" data-status="${urls.status}" data-self="${urls.self}"`;
}

export function cancelForm({ urls }: LoginFrame, text: Text): Html {
  return html`<form method="post" action="${urls.cancel}"><button class="button quiet">${text.cancel}</button></form>`;
}

function retryOrCancel(view: LoginFrame, label: string, text: Text, rank = 'primary'): Html {
  return html`<div class="actions">
    <form method="post" action="${view.urls.renew}"><button class="button ${rank}">${label}</button></form>
    ${cancelForm(view, text)}
  </div>`;
}

const backLink = (back: WayBack | undefined, text: Text, rank = 'primary'): Content =>
  back && html`<a href="${back.href}" class="button ${rank}">${text.backTo(back.appName)}</a>`;

export function forSupport(reference: string, code: string, detail: string | undefined, text: Text): Html {
  return html`<div class="support">
    <p>${text.reference} <code class="reference" translate="no">${reference}</code></p>
    <details>
      <summary>${text.details}</summary>
      <p lang="en"><code>${code}</code> ${detail}</p>
    </details>
  </div>`;
}

export function returningNotice(view: LoginFrame, text: Text): Html {
  const { title, body, stuck } = text.returning;
  return notice('good icon-check', title, [
    html`<p class="lead">${body(view.appName)}</p>
      <p class="lead">${stuck}</p>`,
    retryOrCancel(view, text.tryAgain, text, 'secondary'),
  ]);
}

/** For a page that outlived its login. Unlike the gateway by then, it still knows the way back to the app. */
export function endedNotice({ appName, redirectUri }: LoginFrame, text: Text): Html {
  const { title, body } = text.problems.login_gone;
  const home = /^https?:\/\/[^/?#]+/i.exec(redirectUri)?.[0];
  return notice('calm icon-clock', title, [
    html`<p class="lead">${body}</p>`,
    home && html`<div class="actions">${backLink({ appName, href: `${home}/` }, text)}</div>`,
  ]);
}

function watched(view: ExpiredView | ReturningView, title: string, card: Html, text: Text): Page {
  const content = html`<div ${watching(view)}>${card}</div>
    <template id="gone">${endedNotice(view, text)}</template>`;
  return { title, content, scripted: true };
}

export function returningPage(view: ReturningView, text: Text): Page {
  return watched(view, text.returning.title, returningNotice(view, text), text);
}

export function expiredPage(view: ExpiredView, text: Text): Page {
  const { title, body, renew } = text.expired;
  const card = notice('calm icon-clock', title, [
    html`<p class="lead">${body(view.appName)}</p>`,
    retryOrCancel(view, renew, text),
  ]);
  return watched(view, title, card, text);
}

/** What the mandate lacks, if that is the reason, and who can put it right. */
export function advice(reason: RefusedView['reason'], asks: Asks | undefined, text: Text): Html {
  const fallsShort = reason === 'insufficient_power' || reason === 'organization_not_participant';
  return html`<div class="advice">
    ${fallsShort && asks && needs(asks, text)}
    <h2>${text.refused.next}</h2>
    <p>${text.steps[NEXT_STEPS[reason]]}</p>
  </div>`;
}

export function refusedPage(view: RefusedView, text: Text): Page {
  const { reason } = view;
  const declined = reason === 'wallet_declined';
  const title = declined ? text.refused.declinedTitle : text.refused.title(view.appName);
  const content = notice(declined ? 'calm icon-wallet' : 'bad icon-alert', title, [
    html`<p class="lead">${text.reasons[reason]}</p>`,
    advice(reason, view.asks, text),
    retryOrCancel(view, text.tryAgain, text),
    forSupport(view.reference, reason, view.detail, text),
  ]);
  return { title, content };
}

export function problemPage({ problem, detail, reference, back, logout }: ProblemView, text: Text): Page {
  const { title, body } = text.problems[problem];
  const passing = problem === 'login_gone' || problem === 'unavailable' || problem === 'rate_limited';
  const content = notice(passing ? 'calm icon-clock' : 'bad icon-alert', title, [
    html`<p class="lead">${body}</p>`,
    (back ?? logout) !== undefined &&
      html`<div class="actions">
        ${logout && html`<a href="${logout}" class="button primary">${text.logout.confirm}</a>`}${backLink(back, text, logout ? 'secondary' : 'primary')}
      </div>`,
    forSupport(reference, problem, detail, text),
  ]);
  return { title, content };
}

const hiddenInputs = (fields: Record<string, string>): Html[] =>
  Object.entries(fields).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`);

export function formPostPage({ appName, redirectUri, fields }: FormPostView, text: Text): Page {
  const title = text.backTo(appName);
  const form = html`<form class="actions" method="post" action="${redirectUri}">
    ${hiddenInputs(fields)}<button class="button primary">${text.waiting.continue}</button>
  </form>`;
  return { title, content: notice('calm icon-shield', title, form), selfPosting: true };
}

export function confirmLogoutPage({ appName, back, action, fields }: ConfirmLogoutView, text: Text): Page {
  const { logout } = text;
  const title = appName === undefined ? logout.title : logout.titleFor(appName);
  const body = html`<p class="lead">${logout.body}</p>
    <form class="actions" method="post" action="${action}">
      ${hiddenInputs(fields)}<button class="button primary">${logout.confirm}</button>${backLink(back, text, 'quiet')}
    </form>`;
  return { title, content: notice('calm icon-shield', title, body) };
}

export function loggedOutPage({ back, notRedirected }: LoggedOutView, text: Text): Page {
  const { doneTitle: title, doneBody, notRedirected: why } = text.logout;
  const content = notice('good icon-check', title, [
    html`<p class="lead">${notRedirected ? why : doneBody}</p>`,
    back && html`<div class="actions">${backLink(back, text)}</div>`,
    notRedirected && forSupport(notRedirected.reference, 'unregistered_redirect', notRedirected.detail, text),
  ]);
  return { title, content };
}
