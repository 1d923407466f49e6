// The latest logins and gate decisions, each with its reasons.
import type { Check } from '../../credential/verdict.js';
import { html, type Content, type Html } from '../../pages/html.js';
import type { SandboxParts } from '../index.js';
import type { Entry } from '../activity-log.js';
import { nameOf } from '../users.js';

const LOOKS: Record<string, string> = {
  accepted: 'good',
  allowed: 'good',
  passed: 'good',
  refused: 'bad',
  forbidden: 'bad',
  unauthenticated: 'bad',
  failed: 'bad',
};

const pill = (word: string): Html => html`<span class="pill ${LOOKS[word] ?? 'warn'}">${word}</span>`;

const checkList = (checks: Check[]): Html =>
  html`<h3>Checks of the credential</h3>
    <ol class="checks">
      ${checks.map(
        ({ name, result, detail }) =>
          html`<li>
            ${pill(result)} <span><strong>${name}</strong> ${detail}</span>
          </li>`,
      )}
    </ol>`;

const claimList = (title: string, claims: object | undefined): Content =>
  claims &&
  html`<h3>${title}</h3>
    <pre>${JSON.stringify(claims, null, 2)}</pre>`;

function facts({ clientId, way, organization, rule, powerId, audit }: Entry): Html {
  const matched = rule === undefined ? 'None' : `gate.rules[${rule}]`;
  const rows = {
    Client: clientId,
    Company: organization,
    Way: way,
    Rule: audit === 'gate' ? matched : undefined,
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

function row({ members }: SandboxParts, entry: Entry): Html {
  const { id, at, times, audit, outcome, decision, reason, told, checks, claims, credentialId = '' } = entry;
  const member = members.find(credentialId.replace('urn:uuid:', ''));
  const who = member ? `${nameOf(member)}, ${member.company.name}` : (entry.organization ?? entry.clientId);
  const what = { login: 'Login', session: 'Session', token: 'Token request', gate: `${entry.method} ${entry.path}` }[
    audit
  ];
  return html`<li>
    <details id="entry-${id}">
      <summary>
        ${pill(outcome ?? decision ?? 'ended')}
        <span class="what"><strong>${what}</strong> ${who} ${reason && html`<code>${reason}</code>`}</span>
        <small>${times > 1 && `${times} times, `}${new Date(at).toTimeString().slice(0, 8)}</small>
      </summary>
      ${told && html`<p class="banner bad">${told}</p>`} ${facts(entry)} ${checks && checkList(checks)}
      ${claimList('The app’s ID token', claims?.idToken)} ${claimList('The app’s access token', claims?.accessToken)}
      ${outcome === 'accepted' && !claims && html`<p class="banner warn">The app has not exchanged its code for tokens.</p>`}
    </details>
  </li>`;
}

function section(parts: SandboxParts, id: string, title: Html, entries: Entry[], none: Html): Html {
  const list =
    entries.length > 0
      ? html`<ul class="entries">
          ${entries.map((entry) => row(parts, entry))}
        </ul>`
      : none;
  return html`<section class="card">
    ${title}
    <div id="${id}" data-live>${list}</div>
  </section>`;
}

export function activity(parts: SandboxParts): Html[] {
  const { journal, site } = parts;
  return [
    section(
      parts,
      'logins',
      html`<h2 class="icon-clock">Latest logins</h2>`,
      journal.logins,
      html`<p class="empty">None yet. Each will show here with its checks and the claims that your app got.</p>`,
    ),
    section(
      parts,
      'decisions',
      html`<h2 class="icon-shield">Latest gate decisions</h2>`,
      journal.decisions,
      html`<p class="empty">
        None yet. A proxy in front of your API asks at <code>${site.url('/gate/check')}</code>.
      </p>`,
    ),
  ];
}
