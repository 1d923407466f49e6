import { renderMandateRequirements } from './requirements.js';
import { html, type HtmlContent, type Html } from './html.js';
import type { PageContent } from './layout.js';
import { ADVICE_KEY_BY_REFUSAL_REASON } from './next-steps.js';
import type { PageText } from './text/index.js';
import type {
  ClientRequirementsView,
  ConfirmLogoutView,
  LoginExpiredView,
  FormPostView,
  LoggedOutView,
  PendingLoginViewBase,
  ErrorPageView,
  LoginRefusedView,
  AwaitingWalletRedirectView,
  BackToAppLink,
} from './view.js';

export type BadgeCssClass =
  'bad icon-alert' | 'good icon-check' | 'calm icon-clock' | 'calm icon-wallet' | 'calm icon-shield';

export function renderMessageCard(badgeClass: BadgeCssClass, title: string, body: HtmlContent): Html {
  return html`<div class="card notice">
    <span class="badge ${badgeClass}"></span>
    <h1 tabindex="-1">${title}</h1>
    ${body}
  </div>`;
}

/** Renders the data attributes that tell assets/login.js the login's current state and the URL to poll. */
export function renderPollingAttributes({ page, urls }: PendingLoginViewBase & { page: string }): Html {
  return html`data-state="${page}" data-status="${urls.status}" data-self="${urls.self}"`;
}

export function renderCancelForm({ urls }: PendingLoginViewBase, text: PageText): Html {
  return html`<form method="post" action="${urls.cancel}"><button class="button quiet">${text.cancel}</button></form>`;
}

function renderRetryAndCancelButtons(
  view: PendingLoginViewBase,
  label: string,
  text: PageText,
  buttonClass = 'primary',
): Html {
  return html`<div class="actions">
    <form method="post" action="${view.urls.renew}"><button class="button ${buttonClass}">${label}</button></form>
    ${renderCancelForm(view, text)}
  </div>`;
}

const renderBackLink = (back: BackToAppLink | undefined, text: PageText, buttonClass = 'primary'): HtmlContent =>
  back && html`<a href="${back.href}" class="button ${buttonClass}">${text.backTo(back.appName)}</a>`;

export function renderErrorReferenceAndDetails(
  reference: string,
  code: string,
  detail: string | undefined,
  text: PageText,
): Html {
  return html`<div class="support">
    <p>${text.reference} <code class="reference" translate="no">${reference}</code></p>
    <details>
      <summary>${text.details}</summary>
      <p lang="en"><code>${code}</code> ${detail}</p>
    </details>
  </div>`;
}

export function renderAwaitingWalletRedirectCard(view: PendingLoginViewBase, text: PageText): Html {
  const { title, body, stuck } = text.returning;
  return renderMessageCard('good icon-check', title, [
    html`<p class="lead">${body(view.appName)}</p>
      <p class="lead">${stuck}</p>`,
    renderRetryAndCancelButtons(view, text.tryAgain, text, 'secondary'),
  ]);
}

/**
 * Renders the card that an open login page shows once its login has ended. The card is rendered in advance, because by
 * then the gateway no longer knows which app to link back to.
 */
export function renderLoginEndedCard({ appName, redirectUri }: PendingLoginViewBase, text: PageText): Html {
  const { title, body } = text.problems.login_gone;
  const appOrigin = /^https?:\/\/[^/?#]+/i.exec(redirectUri)?.[0];
  return renderMessageCard('calm icon-clock', title, [
    html`<p class="lead">${body}</p>`,
    appOrigin && html`<div class="actions">${renderBackLink({ appName, href: `${appOrigin}/` }, text)}</div>`,
  ]);
}

function buildMessagePageWithStatusPolling(
  view: LoginExpiredView | AwaitingWalletRedirectView,
  title: string,
  card: Html,
  text: PageText,
): PageContent {
  const content = html`<div ${renderPollingAttributes(view)}>${card}</div>
    <template id="gone">${renderLoginEndedCard(view, text)}</template>`;
  return { title, content, pollsLoginStatus: true };
}

export function buildAwaitingWalletRedirectPage(view: AwaitingWalletRedirectView, text: PageText): PageContent {
  return buildMessagePageWithStatusPolling(
    view,
    text.returning.title,
    renderAwaitingWalletRedirectCard(view, text),
    text,
  );
}

export function buildLoginExpiredPage(view: LoginExpiredView, text: PageText): PageContent {
  const { title, body, renew } = text.expired;
  const card = renderMessageCard('calm icon-clock', title, [
    html`<p class="lead">${body(view.appName)}</p>`,
    renderRetryAndCancelButtons(view, renew, text),
  ]);
  return buildMessagePageWithStatusPolling(view, title, card, text);
}

/** Renders the next step after a refused login, and the app's requirements if the mandate did not meet them. */
export function renderRefusalAdvice(
  reason: LoginRefusedView['reason'],
  requirements: ClientRequirementsView | undefined,
  text: PageText,
): Html {
  const lacksRequirement = reason === 'insufficient_power' || reason === 'organization_not_participant';
  return html`<div class="advice">
    ${lacksRequirement && requirements && renderMandateRequirements(requirements, text)}
    <h2>${text.refused.next}</h2>
    <p>${text.steps[ADVICE_KEY_BY_REFUSAL_REASON[reason]]}</p>
  </div>`;
}

export function buildLoginRefusedPage(view: LoginRefusedView, text: PageText): PageContent {
  const { reason } = view;
  const declined = reason === 'wallet_declined';
  const title = declined ? text.refused.declinedTitle : text.refused.title(view.appName);
  const content = renderMessageCard(declined ? 'calm icon-wallet' : 'bad icon-alert', title, [
    html`<p class="lead">${text.reasons[reason]}</p>`,
    renderRefusalAdvice(reason, view.asks, text),
    renderRetryAndCancelButtons(view, text.tryAgain, text),
    renderErrorReferenceAndDetails(view.reference, reason, view.detail, text),
  ]);
  return { title, content };
}

export function buildErrorPage(
  { problem, detail, reference, back, logout }: ErrorPageView,
  text: PageText,
): PageContent {
  const { title, body } = text.problems[problem];
  const isTemporary = problem === 'login_gone' || problem === 'unavailable' || problem === 'rate_limited';
  const content = renderMessageCard(isTemporary ? 'calm icon-clock' : 'bad icon-alert', title, [
    html`<p class="lead">${body}</p>`,
    (back ?? logout) !== undefined &&
      html`<div class="actions">
        ${logout && html`<a href="${logout}" class="button primary">${text.logout.confirm}</a>`}${renderBackLink(back, text, logout ? 'secondary' : 'primary')}
      </div>`,
    renderErrorReferenceAndDetails(reference, problem, detail, text),
  ]);
  return { title, content };
}

const renderHiddenInputs = (fields: Record<string, string>): Html[] =>
  Object.entries(fields).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`);

export function buildFormPostPage({ appName, redirectUri, fields }: FormPostView, text: PageText): PageContent {
  const title = text.backTo(appName);
  const form = html`<form class="actions" method="post" action="${redirectUri}">
    ${renderHiddenInputs(fields)}<button class="button primary">${text.waiting.continue}</button>
  </form>`;
  return { title, content: renderMessageCard('calm icon-shield', title, form), autoSubmits: true };
}

export function buildConfirmLogoutPage(
  { appName, back, action, fields }: ConfirmLogoutView,
  text: PageText,
): PageContent {
  const { logout } = text;
  const title = appName === undefined ? logout.title : logout.titleFor(appName);
  const body = html`<p class="lead">${logout.body}</p>
    <form class="actions" method="post" action="${action}">
      ${renderHiddenInputs(fields)}<button class="button primary">${logout.confirm}</button
      >${renderBackLink(back, text, 'quiet')}
    </form>`;
  return { title, content: renderMessageCard('calm icon-shield', title, body) };
}

export function buildLoggedOutPage({ back, notRedirected }: LoggedOutView, text: PageText): PageContent {
  const { doneTitle: title, doneBody, notRedirected: notRedirectedBody } = text.logout;
  const content = renderMessageCard('good icon-check', title, [
    html`<p class="lead">${notRedirected ? notRedirectedBody : doneBody}</p>`,
    back && html`<div class="actions">${renderBackLink(back, text)}</div>`,
    notRedirected &&
      renderErrorReferenceAndDetails(notRedirected.reference, 'unregistered_redirect', notRedirected.detail, text),
  ]);
  return { title, content };
}
