import { html, type HtmlContent, type Html } from './html.js';
import type { PageText } from './text/index.js';
import type { ClientRequirementsView } from './view.js';

function renderHeadedIconList(heading: string, icon: string, items: HtmlContent[]): Html {
  return html`<h2>${heading}</h2>
    <ul class="facts ${icon}">
      ${items.map((item) => html`<li>${item}</li>`)}
    </ul>`;
}

// A power's function and action names are not translated, because the user must find the same names in the wallet.
function renderRequiredPower(
  { function: name, action, type, domain }: ClientRequirementsView['powers'][number],
  text: PageText,
): Html {
  return html`${text.asks.power}
    <strong translate="no">${name}</strong>
    ${domain && text.asks.inDomain(domain)} ${type && html`<span translate="no">(${type})</span>`}
    <span class="tags" translate="no">${action.map((item) => html`<span class="tag">${item}</span> `)}</span>`;
}

function describeCredentialTypes(types: string[], { asks: labels }: PageText): string {
  const typeLabels = types.map((type) => (type === 'employee' || type === 'machine' ? labels[type] : type));
  return typeLabels.length > 0 ? labels.credentialOfType(typeLabels.join(` ${labels.or} `)) : labels.credential;
}

/** Renders the list of what the user's mandate must contain to log in to the app. */
export function renderMandateRequirements(requirements: ClientRequirementsView, text: PageText): Html {
  // Remove duplicates: an approval may need a power that the app already requires for every login.
  const powers = new Map(
    requirements.powers.map((item) => renderRequiredPower(item, text)).map((line) => [line.markup, line]),
  );
  return renderHeadedIconList(text.asks.needs, 'icon-key', [
    describeCredentialTypes(requirements.credentialTypes, text),
    ...powers.values(),
    ...(requirements.participant ? [text.asks.participant] : []),
  ]);
}

/** Renders the list of the user's data that the app will receive. */
export function renderDataDisclosedToApp(requirements: ClientRequirementsView, text: PageText): Html {
  const items = [text.asks.company, ...requirements.shares.map((dataKind) => text.asks.shares[dataKind])];
  return renderHeadedIconList(text.asks.learns, 'icon-eye', items);
}
