// The one reader of YAML: for configurations, client lists and the operator's lists of ids.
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
  /** The line of the value at this path, or of the nearest thing above it that is there. */
  getLine: (path: (string | number)[]) => number;
}

interface ReadYamlOptions {
  /** `failsafe` reads every value as text. */
  schema?: 'core' | 'failsafe';
  uniqueKeys?: boolean;
}

// Quoted text or a comment, which stay as they are; or a run of spaces.
const QUOTES_COMMENTS_OR_SPACES =
  /(?<=^|[\s\u200B[{,])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|([\p{Zs}\u200B\uFEFF]+)/gmu;

/** Web pages and word processors have other spaces, which the parser would take for part of a key or a value. */
function normalizeSpaces(text: string): string {
  if (!/[^\P{Zs} ]|[\u200B\uFEFF]/u.test(text)) return text;
  return text.replace(QUOTES_COMMENTS_OR_SPACES, (whole, spaces: string | undefined, at: number) => {
    const apart = /[\n:,[{-]/.test(text[at - 1] ?? '\n') || /[\n#\]}]/.test(text[at + whole.length] ?? '\n');
    return spaces && apart ? ' '.repeat(spaces.replace(/[\u200B\uFEFF]/g, '').length) : whole;
  });
}

function findOffset(document: Document, path: (string | number)[]): number {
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

/** Throws a `YamlError` for text that is no YAML. No message quotes a value, which may be a secret. */
export function readYaml(bytes: Uint8Array, options: ReadYamlOptions = {}): ParsedYaml {
  // The parser does not take a lone CR for a line break, so a comment would swallow the rest of the file.
  const text = normalizeSpaces(decodeText(bytes).replace(/\r\n?/g, '\n'));
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const document = parseDocument(text, {
    ...options,
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const faults = findYamlIssues(document, text, lineAt);
  if (faults.length > 0) throw new YamlError(faults);
  return { value: document.toJS(), getLine: (path) => lineAt(findOffset(document, path)) };
}
