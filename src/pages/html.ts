import { memoizeWeak } from '../common/memoize.js';
import { toPrintable } from '../common/text.js';

/** HTML markup that is safe to send. The `html` template tag escapes every value that is not an `Html` instance. */
export class Html {
  constructor(readonly markup: string) {}
}

export type HtmlContent = Html | string | number | false | undefined | HtmlContent[];

const HTML_ESCAPE_ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};
const HTML_SAFE_TEXT_PATTERN = /^[ !#-%(-;=?-~\u00A0-\u2027]*$/;

function escapeHtml(text: string): string {
  if (HTML_SAFE_TEXT_PATTERN.test(text)) return text;
  const lines = text.split(/\r?\n/).map(toPrintable);
  return lines.join('\n').replace(/[&<>"']/g, (character) => HTML_ESCAPE_ENTITIES[character] ?? '');
}

function toEscapedMarkup(content: HtmlContent): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(toEscapedMarkup).join('');
  return content === false || content === undefined ? '' : escapeHtml(String(content));
}

/** Returns the literal parts of a template string, with the source code's indentation removed. */
const getMinifiedTemplate = memoizeWeak((template: TemplateStringsArray) =>
  template.map((part) => part.replace(/\n\s*>/g, '>').replace(/\s*\n\s*/g, ' ')),
);

/**
 * A template tag that escapes values for use in HTML text or in a quoted attribute. `false` and `undefined` render as
 * nothing.
 */
export function html(template: TemplateStringsArray, ...values: HtmlContent[]): Html {
  const parts = getMinifiedTemplate(template);
  let markup = parts[0] ?? '';
  for (let i = 0; i < values.length; i++) markup += toEscapedMarkup(values[i]) + (parts[i + 1] ?? '');
  return new Html(markup);
}
