import type { Approval } from '../approval/details.js';
import { sanitizeApprovalForDisplay } from '../approval/sanitize.js';
import { html, type Html } from './html.js';
import type { PageText } from './text/index.js';

/** Returns the note to display next to the approved document that has this SHA-256 digest. */
type GetApprovedDocumentNote = (sha256: string) => string;

// Each app-supplied text is wrapped in <bdi>, so that right-to-left text cannot reorder the text around it.
function renderApprovalCard(approval: Approval, text: PageText, getDocumentNote?: GetApprovedDocumentNote): Html {
  const { title, fields = [], documents = [] } = sanitizeApprovalForDisplay(approval);
  const rows = fields.map(
    ({ label, value }) =>
      html`<dt><bdi>${label}</bdi></dt>
        <dd><bdi>${value}</bdi></dd>`,
  );
  const files = documents.map(
    ({ name, sha256 }) =>
      html`<li>
        <bdi>${name}</bdi>
        <code>SHA-256 ${sha256.toLowerCase()}</code>
        ${getDocumentNote && html`<em>${getDocumentNote(sha256.toLowerCase())}</em>`}
      </li>`,
  );
  return html`<section class="approval">
    <h2 translate="no"><bdi>${title}</bdi></h2>
    ${rows.length > 0 && html`<dl translate="no">${rows}</dl>`}
    ${
      files.length > 0 &&
      html`<h3>${text.approval.documents}</h3>
        <ul translate="no">
          ${files}
        </ul>`
    }
  </section>`;
}

/**
 * Renders the approval details verbatim. `translate="no"` disables browser translation, because the user signs this
 * exact text.
 */
export const renderApprovalCards = (
  details: readonly Approval[],
  text: PageText,
  getDocumentNote?: GetApprovedDocumentNote,
): Html[] => details.map((approval) => renderApprovalCard(approval, text, getDocumentNote));

/** Returns the page texts for an approval: sentences about logging in are replaced by sentences about approving. */
export function withApprovalWording(text: PageText): PageText {
  const { title, lead, caution, expired, refused, share } = text.approval;
  return {
    ...text,
    waiting: { ...text.waiting, title, lead, caution },
    expired: { ...text.expired, body: expired },
    refused: { ...text.refused, title: refused },
    steps: { ...text.steps, share },
  };
}
