// Rewrites YAML parser errors for operators. The parser reports where it stopped, in grammar terms, but people need the
// line to fix and what to type.
import { isCollection, isScalar, visit, type Document, type ErrorCode, type Node, type YAMLError } from 'yaml';

export interface YamlIssue {
  line: number;
  message: string;
}

type OffsetToLine = (offset: number) => number;

const MAX_REPORTED_YAML_ISSUES = 10;
// Matches the dashes and bullets that word processors substitute for a YAML list's hyphen.
const TYPOGRAPHIC_LIST_DASH_PATTERN = /^ *[\u2010-\u2015\u2022\u2212] /;
const YAML_NOT_KEY_OR_ITEM_MESSAGE =
  'this line is neither `key: value` nor `- item`; see that it has its colon or dash, and a space after it';
const YAML_BAD_INDENT_MESSAGE = 'this line is not indented like the others of its group; line it up with them';
const YAML_COLON_IN_VALUE_MESSAGE =
  'a value cannot hold ": " unless it is in quotes; put it in quotes, or give each key a line of its own';

const YAML_MESSAGES_BY_ERROR_CODE: Partial<Record<ErrorCode, string>> = {
  BAD_INDENT: YAML_BAD_INDENT_MESSAGE,
  BLOCK_AS_IMPLICIT_KEY: YAML_BAD_INDENT_MESSAGE,
  MULTILINE_IMPLICIT_KEY: YAML_NOT_KEY_OR_ITEM_MESSAGE,
  BAD_SCALAR_START: 'a value that starts with a sign such as @, % or ` must be in quotes',
  BAD_DQ_ESCAPE: 'inside double quotes a backslash starts an escape; use single quotes',
  MULTIPLE_DOCS: 'a second document starts here; remove the `---`',
  UNEXPECTED_TOKEN: 'something here is out of place; check the indentation, and put a value with signs in quotes',
};

function rewordYamlParserError(
  { code, message, pos }: YAMLError,
  text: string,
  lines: string[],
  lineAt: OffsetToLine,
): YamlIssue {
  const line = lineAt(pos[0]);
  const lineText = lines[line - 1] ?? '';
  const key = code === 'DUPLICATE_KEY' && /^['"]?([\w-]+)['"]? *:/.exec(text.slice(pos[0], pos[0] + 200))?.[1];
  if (key) return { line, message: `"${key}" is given twice; keys must be unique, so join the two` };
  if (lineText.startsWith('```')) {
    return { line, message: 'remove the ``` lines, which belong to the page that this was copied from' };
  }
  if (/[[{,][^"']*\$\{/.test(lineText.slice(0, 1000))) {
    return { line, message: 'inside [ ] or { }, put "${NAME}" in quotes' };
  }
  if (message.startsWith('Nested mappings')) {
    // The parser's "Nested mappings" error means either a second colon on this line, or that the next non-blank line is
    // indented too far.
    if (/: |:$/.test(text.slice(pos[0], pos[0] + 1000).split(/\n| #/)[0] ?? '')) {
      return { line, message: YAML_COLON_IN_VALUE_MESSAGE };
    }
    const next = lines.findIndex((candidate, index) => index >= line && /^\s*[^\s#]/.test(candidate));
    return { line: next + 1, message: 'this line is indented further than the setting above it; line the two up' };
  }
  if (message.startsWith('Sequence item without')) return { line, message: YAML_BAD_INDENT_MESSAGE };
  if (message.startsWith('Implicit map keys')) return { line, message: YAML_NOT_KEY_OR_ITEM_MESSAGE };
  return { line, message: YAML_MESSAGES_BY_ERROR_CODE[code] ?? message };
}

const CLOSING_DELIMITERS: Record<string, string> = { '"': '"', "'": "'", '[': ']', '{': '}' };

/**
 * Finds the line where an unclosed quote or bracket opens. The parser reports the error only where the value ends,
 * which may be many lines later.
 */
function findUnclosedDelimiter(document: Document, text: string, lineAt: OffsetToLine): YamlIssue | undefined {
  let issue: YamlIssue | undefined;
  visit(document, (_key, node) => {
    const isDelimited = isScalar(node) ? node.type?.startsWith('QUOTE') : isCollection(node) && node.flow;
    const [start = 0, end = 0] = (isDelimited && (node as Node).range) || [];
    const source = text.slice(start, end).trimEnd();
    const closingDelimiter = CLOSING_DELIMITERS[source[0] ?? ''];
    const [line, lastLine] = [lineAt(start), lineAt(start + source.length)];
    // An unclosed quote is closed by the next quote in the file, so the parser reports an error on the line of that
    // next quote.
    const closedByLaterQuote =
      isScalar(node) && lastLine > line && document.errors.some(({ pos }) => lineAt(pos[0]) === lastLine);
    if (!closingDelimiter || (source.length > 1 && source.endsWith(closingDelimiter) && !closedByLaterQuote)) {
      return undefined;
    }
    if (!issue || isScalar(node)) {
      issue = { line, message: `the ${source[0]} on this line has no closing ${closingDelimiter}` };
    }
    return isScalar(node) ? visit.BREAK : undefined;
  });
  return issue;
}

function findUnknownYamlAliases(document: Document, lineAt: OffsetToLine): YamlIssue[] {
  const anchors = new Set<string | undefined>();
  const issues: YamlIssue[] = [];
  visit(document, {
    Value: (_key, { anchor }) => void anchors.add(anchor),
    Alias(_key, { source, range }) {
      const message = 'a value that starts with * refers to an &anchor, and there is none; put it in quotes';
      if (!anchors.has(source)) issues.push({ line: lineAt(range?.[0] ?? 0), message });
    },
  });
  return issues;
}

function findYamlSyntaxIssues(document: Document, text: string, lineAt: OffsetToLine): YamlIssue[] {
  const lines = text.split('\n');
  const tabLines = lines.flatMap((line, index) => (/^ *\t\s*[^\s#]/.test(line) ? [index + 1] : []));
  const errorLines = new Set(document.errors.map(({ pos }) => lineAt(pos[0])));
  if (tabLines.some((line) => errorLines.has(line) || errorLines.has(line - 1))) {
    return tabLines.map((line) => ({
      line,
      message: 'a tab indents this line. Tabs are not allowed there; use spaces',
    }));
  }
  const dashLines = lines.flatMap((line, index) => (TYPOGRAPHIC_LIST_DASH_PATTERN.test(line) ? [index + 1] : []));
  if (dashLines.some((line) => [-1, 0, 1].some((step) => errorLines.has(line + step)))) {
    return dashLines.map((line) => ({
      line,
      message: 'this item starts with a long dash or a bullet; type a plain - there',
    }));
  }
  // After the first syntax error, the parser reports many spurious errors. Only the first error and duplicate keys are
  // kept.
  const firstSyntaxError = document.errors.find(({ code }) => code !== 'DUPLICATE_KEY');
  const reliableErrors = document.errors.filter(
    (error) => error === firstSyntaxError || error.code === 'DUPLICATE_KEY',
  );
  const unclosed = firstSyntaxError && findUnclosedDelimiter(document, text, lineAt);
  return reliableErrors.slice(0, MAX_REPORTED_YAML_ISSUES).map((error) => {
    const issue = rewordYamlParserError(error, text, lines, lineAt);
    return error === firstSyntaxError && unclosed && unclosed.line <= issue.line && !issue.message.includes('${')
      ? unclosed
      : issue;
  });
}

export function findYamlIssues(document: Document, text: string, lineAt: OffsetToLine): YamlIssue[] {
  if (document.errors.length > 0) {
    return findYamlSyntaxIssues(document, text, lineAt).slice(0, MAX_REPORTED_YAML_ISSUES);
  }
  return text.includes('*') ? findUnknownYamlAliases(document, lineAt).slice(0, MAX_REPORTED_YAML_ISSUES) : [];
}
