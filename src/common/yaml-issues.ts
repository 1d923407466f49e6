// The parser tells where it gave up, in the words of the YAML grammar. People need the line to mend, and what to type.
import { isCollection, isScalar, visit, type Document, type ErrorCode, type Node, type YAMLError } from 'yaml';

export interface YamlIssue {
  line: number;
  message: string;
}

type OffsetToLine = (offset: number) => number;

const MAX_ISSUES = 10;
// What word processors make of a list's hyphen.
const TYPOGRAPHIC_DASH = /^ *[\u2010-\u2015\u2022\u2212] /;
const NOT_A_SETTING_MESSAGE =
  'this line is neither `key: value` nor `- item`; see that it has its colon or dash, and a space after it';
const MISALIGNED_MESSAGE = 'this line is not indented like the others of its group; line it up with them';
const SECOND_COLON_MESSAGE =
  'a value cannot hold ": " unless it is in quotes; put it in quotes, or give each key a line of its own';

const MESSAGES_BY_ERROR_CODE: Partial<Record<ErrorCode, string>> = {
  BAD_INDENT: MISALIGNED_MESSAGE,
  BLOCK_AS_IMPLICIT_KEY: MISALIGNED_MESSAGE,
  MULTILINE_IMPLICIT_KEY: NOT_A_SETTING_MESSAGE,
  BAD_SCALAR_START: 'a value that starts with a sign such as @, % or ` must be in quotes',
  BAD_DQ_ESCAPE: 'inside double quotes a backslash starts an escape; use single quotes',
  MULTIPLE_DOCS: 'a second document starts here; remove the `---`',
  UNEXPECTED_TOKEN: 'something here is out of place; check the indentation, and put a value with signs in quotes',
};

function rewordParserError(
  { code, message, pos }: YAMLError,
  text: string,
  lines: string[],
  lineAt: OffsetToLine,
): YamlIssue {
  const line = lineAt(pos[0]);
  const written = lines[line - 1] ?? '';
  const key = code === 'DUPLICATE_KEY' && /^['"]?([\w-]+)['"]? *:/.exec(text.slice(pos[0], pos[0] + 200))?.[1];
  if (key) return { line, message: `"${key}" is given twice; keys must be unique, so join the two` };
  if (written.startsWith('```')) {
    return { line, message: 'remove the ``` lines, which belong to the page that this was copied from' };
  }
  if (/[[{,][^"']*\$\{/.test(written.slice(0, 1000))) {
    return { line, message: 'inside [ ] or { }, put "${NAME}" in quotes' };
  }
  if (message.startsWith('Nested mappings')) {
    // The value ran on into the next line that says something, unless the second colon is on this one.
    if (/: |:$/.test(text.slice(pos[0], pos[0] + 1000).split(/\n| #/)[0] ?? ''))
      return { line, message: SECOND_COLON_MESSAGE };
    const next = lines.findIndex((each, index) => index >= line && /^\s*[^\s#]/.test(each));
    return { line: next + 1, message: 'this line is indented further than the setting above it; line the two up' };
  }
  if (message.startsWith('Sequence item without')) return { line, message: MISALIGNED_MESSAGE };
  if (message.startsWith('Implicit map keys')) return { line, message: NOT_A_SETTING_MESSAGE };
  return { line, message: MESSAGES_BY_ERROR_CODE[code] ?? message };
}

const CLOSING_DELIMITERS: Record<string, string> = { '"': '"', "'": "'", '[': ']', '{': '}' };

/** The parser notices an open quote or bracket only where it ends, which may be many lines on. */
function findUnclosedDelimiter(document: Document, text: string, lineAt: OffsetToLine): YamlIssue | undefined {
  let fault: YamlIssue | undefined;
  visit(document, (_key, node) => {
    const closes = isScalar(node) ? node.type?.startsWith('QUOTE') : isCollection(node) && node.flow;
    const [start = 0, end = 0] = (closes && (node as Node).range) || [];
    const source = text.slice(start, end).trimEnd();
    const closer = CLOSING_DELIMITERS[source[0] ?? ''];
    const [line, lastLine] = [lineAt(start), lineAt(start + source.length)];
    // A quote that was left open is closed by the next one, and the fault follows right behind that.
    const ranOn = isScalar(node) && lastLine > line && document.errors.some(({ pos }) => lineAt(pos[0]) === lastLine);
    if (!closer || (source.length > 1 && source.endsWith(closer) && !ranOn)) return undefined;
    if (!fault || isScalar(node)) fault = { line, message: `the ${source[0]} on this line has no closing ${closer}` };
    return isScalar(node) ? visit.BREAK : undefined;
  });
  return fault;
}

function findUnknownAliases(document: Document, lineAt: OffsetToLine): YamlIssue[] {
  const anchors = new Set<string | undefined>();
  const faults: YamlIssue[] = [];
  visit(document, {
    Value: (_key, { anchor }) => void anchors.add(anchor),
    Alias(_key, { source, range }) {
      const message = 'a value that starts with * refers to an &anchor, and there is none; put it in quotes';
      if (!anchors.has(source)) faults.push({ line: lineAt(range?.[0] ?? 0), message });
    },
  });
  return faults;
}

function findSyntaxIssues(document: Document, text: string, lineAt: OffsetToLine): YamlIssue[] {
  const lines = text.split('\n');
  const tabs = lines.flatMap((line, index) => (/^ *\t\s*[^\s#]/.test(line) ? [index + 1] : []));
  const troubled = new Set(document.errors.map(({ pos }) => lineAt(pos[0])));
  if (tabs.some((line) => troubled.has(line) || troubled.has(line - 1))) {
    return tabs.map((line) => ({ line, message: 'a tab indents this line. Tabs are not allowed there; use spaces' }));
  }
  const dashes = lines.flatMap((line, index) => (TYPOGRAPHIC_DASH.test(line) ? [index + 1] : []));
  if (dashes.some((line) => [-1, 0, 1].some((step) => troubled.has(line + step)))) {
    return dashes.map((line) => ({
      line,
      message: 'this item starts with a long dash or a bullet; type a plain - there',
    }));
  }
  // After one fault the parser reports many that are none. Only a repeated key is sure to be its own.
  const first = document.errors.find(({ code }) => code !== 'DUPLICATE_KEY');
  const sure = document.errors.filter((error) => error === first || error.code === 'DUPLICATE_KEY');
  const open = first && findUnclosedDelimiter(document, text, lineAt);
  return sure.slice(0, MAX_ISSUES).map((error) => {
    const fault = rewordParserError(error, text, lines, lineAt);
    return error === first && open && open.line <= fault.line && !fault.message.includes('${') ? open : fault;
  });
}

export function findYamlIssues(document: Document, text: string, lineAt: OffsetToLine): YamlIssue[] {
  if (document.errors.length > 0) return findSyntaxIssues(document, text, lineAt).slice(0, MAX_ISSUES);
  return text.includes('*') ? findUnknownAliases(document, lineAt).slice(0, MAX_ISSUES) : [];
}
