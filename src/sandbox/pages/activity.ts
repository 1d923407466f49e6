// Renders the recent logins and gate decisions, with their reasons, on the sandbox's home page.
import type { Check } from '../../credential/verdict.js';
import { html, type HtmlContent, type Html } from '../../pages/html.js';
import type { SandboxDeps } from '../deps.js';
import type { SandboxActivityEntry } from '../activity-log.js';
import { getUserDisplayName } from '../users.js';

const BADGE_CLASS_BY_OUTCOME: Record<string, string> = {
  accepted: 'good',
  allowed: 'good',
  passed: 'good',
  refused: 'bad',
  forbidden: 'bad',
  unauthenticated: 'bad',
  failed: 'bad',
};

const renderOutcomeBadge = (outcome: string): Html =>
  html`<span class="pill ${BADGE_CLASS_BY_OUTCOME[outcome] ?? 'warn'}">${outcome}</span>`;

const renderCredentialCheckResults = (checks: Check[]): Html =>
  html`<h3>Checks of the credential</h3>
    <ol class="checks">
      ${checks.map(
        ({ name, result, detail }) =>
          html`<li>
            ${renderOutcomeBadge(result)} <span><strong>${name}</strong> ${detail}</span>
          </li>`,
      )}
    </ol>`;

const renderTokenClaims = (title: string, claims: object | undefined): HtmlContent =>
  claims &&
  html`<h3>${title}</h3>
    <pre>${JSON.stringify(claims, null, 2)}</pre>`;

function renderActivityEntryDetails({ clientId, way, organization, rule, powerId, audit }: SandboxActivityEntry): Html {
  const matchedRule = rule === undefined ? 'None' : `gate.rules[${rule}]`;
  const rows = {
    Client: clientId,
    Company: organization,
    Way: way,
    Rule: audit === 'gate' ? matchedRule : undefined,
    Power: powerId,
  };
  return html`<dl>
    ${Object.entries(rows).map(
      ([name, value]) =>
        value &&
        html`<dt>${name}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

function renderActivityEntry({ users }: SandboxDeps, entry: SandboxActivityEntry): Html {
  const {
    id,
    at,
    repeatCount,
    audit,
    outcome,
    decision,
    reason,
    errorDescription,
    checks,
    claims,
    credentialId = '',
  } = entry;
  const user = users.find(credentialId.replace('urn:uuid:', ''));
  const actor = user ? `${getUserDisplayName(user)}, ${user.company.name}` : (entry.organization ?? entry.clientId);
  const eventLabel = {
    login: 'Login',
    session: 'Session',
    token: 'Token request',
    gate: `${entry.method} ${entry.path}`,
  }[audit];
  return html`<li>
    <details id="entry-${id}">
      <summary>
        ${renderOutcomeBadge(outcome ?? decision ?? 'ended')}
        <span class="what"><strong>${eventLabel}</strong> ${actor} ${reason && html`<code>${reason}</code>`}</span>
        <small>${repeatCount > 1 && `${repeatCount} times, `}${new Date(at).toTimeString().slice(0, 8)}</small>
      </summary>
      ${errorDescription && html`<p class="banner bad">${errorDescription}</p>`} ${renderActivityEntryDetails(entry)}
      ${checks && renderCredentialCheckResults(checks)} ${renderTokenClaims('The app’s ID token', claims?.idToken)}
      ${renderTokenClaims('The app’s access token', claims?.accessToken)}
      ${outcome === 'accepted' && !claims && html`<p class="banner warn">The app has not exchanged its code for tokens.</p>`}
    </details>
  </li>`;
}

function renderActivitySection(
  deps: SandboxDeps,
  id: string,
  title: Html,
  entries: SandboxActivityEntry[],
  emptyMessage: Html,
): Html {
  const list =
    entries.length > 0
      ? html`<ul class="entries">
          ${entries.map((entry) => renderActivityEntry(deps, entry))}
        </ul>`
      : emptyMessage;
  return html`<section class="card">
    ${title}
    <div id="${id}" data-live>${list}</div>
  </section>`;
}

export function renderLoginsAndGateDecisions(deps: SandboxDeps): Html[] {
  const { activityLog, issuerUrl } = deps;
  return [
    renderActivitySection(
      deps,
      'logins',
      html`<h2 class="icon-clock">Latest logins</h2>`,
      activityLog.logins,
      html`<p class="empty">None yet. Each will show here with its checks and the claims that your app got.</p>`,
    ),
    renderActivitySection(
      deps,
      'decisions',
      html`<h2 class="icon-shield">Latest gate decisions</h2>`,
      activityLog.decisions,
      html`<p class="empty">
        None yet. A proxy in front of your API asks at <code>${issuerUrl.url('/gate/check')}</code>.
      </p>`,
    ),
  ];
}
