// The gateway's only YAML parser, used for configuration files, client lists and the operator's lists of ids.
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from 'yaml';
import { GatewayError } from './errors.js';
import { decodeText } from './text.js';
import { findYamlIssues, type YamlIssue } from './yaml-issues.js';

export class YamlError extends GatewayError<'yaml_invalid'> {
  override readonly name = 'YamlError';
  readonly issues: YamlIssue[];

  constructor(issues: YamlIssue[]) {
    super(issues.map(({ line, message }) => `line ${line}: ${message}`).join('. '), { reason: 'yaml_invalid' });
    this.issues = issues;
  }
}

export interface ParsedYaml {
  value: unknown;
  /** Returns the line number of the value at `path` or, if that value is missing, of its nearest existing ancestor. */
  getLine: (path: (string | number)[]) => number;
}

interface ReadYamlOptions {
  /** The YAML schema. `failsafe` parses every scalar as a string. */
  schema?: 'core' | 'failsafe';
  uniqueKeys?: boolean;
}

// Matches quoted text and comments, which are left unchanged, or captures a run of Unicode spaces.
const QUOTES_COMMENTS_OR_SPACES =
  /(?<=^|[\s\u200B[{,])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|([\p{Zs}\u200B\uFEFF]+)/gmu;

/**
 * Replaces the Unicode spaces in text pasted from web pages or word processors, which the YAML parser would treat as
 * part of a key or value.
 */
function normalizeUnicodeSpaces(text: string): string {
  if (!/[^\P{Zs} ]|[\u200B\uFEFF]/u.test(text)) return text;
  return text.replace(QUOTES_COMMENTS_OR_SPACES, (match, spaces: string | undefined, offset: number) => {
    const isSeparator =
      /[\n:,[{-]/.test(text[offset - 1] ?? '\n') || /[\n#\]}]/.test(text[offset + match.length] ?? '\n');
    return spaces && isSeparator ? ' '.repeat(spaces.replace(/[\u200B\uFEFF]/g, '').length) : match;
  });
}

function findYamlPathOffset(document: Document, path: (string | number)[]): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

/**
 * Parses YAML, and throws a `YamlError` if it is invalid. Error messages never quote a value, because the value may be
 * a secret.
 */
export function readYaml(bytes: Uint8Array, options: ReadYamlOptions = {}): ParsedYaml {
  // Normalise line endings. The parser does not treat a lone CR as a line break, so a comment would extend to the end
  // of the file.
  const text = normalizeUnicodeSpaces(decodeText(bytes).replace(/\r\n?/g, '\n'));
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const document = parseDocument(text, {
    ...options,
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const issues = findYamlIssues(document, text, lineAt);
  if (issues.length > 0) throw new YamlError(issues);
  return { value: document.toJS(), getLine: (path) => lineAt(findYamlPathOffset(document, path)) };
}
