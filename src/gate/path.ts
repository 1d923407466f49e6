// Back ends disagree about what a path says. Each segment is therefore read twice: as it is written, which every back
// end would match, and as loosely as any back end might.

export interface PathSegment {
  /** As written, but with capitals in its escapes, and with bytes beyond ASCII escaped. */
  exact: string;
  /** Fully decoded, without parameters, letter case, accents or padding. Empty if some back end would skip it. */
  normalized: string;
  /** Holds `;`, `?` or `#`, at which some back end would end the whole path. */
  hasPathTerminator: boolean;
}

/** What nginx takes by default. Callers of `readPath` refuse a longer one. */
export const MAX_PATH_LENGTH = 8192;

const MAX_DECODING_ROUNDS = 4;
const COMBINING_AND_FORMAT_CHARACTERS = /[\p{M}\p{Cf}]/gu;

// Most paths have nothing to decode, cut or trim, and no segment that ends in a dot.
const PLAIN_PATH = /^[\w/.~:@,=+-]*$/;
const SEGMENT_TRAILING_DOT = /\.(?:\/|$)/;

const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16)}`;

/** Undoes every layer of escapes and of Unicode's look-alike forms. Undefined for bytes that are not UTF-8. */
function decodeFully(escaped: string): string | undefined {
  let text = escaped;
  for (let round = 0; round <= MAX_DECODING_ROUNDS; round++) {
    let decoded: string;
    try {
      decoded = text.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent);
    } catch {
      return undefined;
    }
    // Marks also go first, because normalising sorts each run of them in quadratic time.
    decoded = decoded
      .replace(COMBINING_AND_FORMAT_CHARACTERS, '')
      .normalize('NFKD')
      .replace(COMBINING_AND_FORMAT_CHARACTERS, '');
    if (decoded === text) return text;
    text = decoded;
  }
  return undefined;
}

function trimDotsAndSpaces(name: string): string {
  // Windows ignores dots and spaces at the end of a name. A regular expression would take quadratic time here.
  let end = name.length;
  while (end > 0 && /[.\s]/.test(name.charAt(end - 1))) end--;
  return name.slice(0, end).trimStart();
}

function decodeSegmentName(escaped: string): string | undefined {
  const decoded = decodeFully(escaped);
  // %u002f is a slash to IIS.
  return decoded === undefined || /[/\\\p{Cc}]|%u[\da-f]{4}/iu.test(decoded) ? undefined : decoded;
}

function parseSegment(written: string, encodedSlashes: boolean): PathSegment | undefined {
  if (/[^!-~\x80-\xff]|%(?![\da-fA-F]{2})/.test(written)) return undefined;
  const exact = written.replace(/[\x80-\xff]/g, escapeByte).replace(/%../g, (escape) => escape.toUpperCase());
  const parts = (encodedSlashes ? exact.split('%2F') : [exact]).map(decodeSegmentName);
  if (parts.includes(undefined)) return undefined;
  const decoded = parts.join('/');
  const [name = ''] = decoded.split(/[;?#]/, 1);
  const normalized = trimDotsAndSpaces(name).toLowerCase().toUpperCase().toLowerCase();
  if (normalized === '' && name.includes('.')) return undefined;
  return { exact, normalized, hasPathTerminator: name !== decoded };
}

/**
 * The segments of a path that has no query, given one character for each byte as node:http gives it. Undefined if a
 * back end could take it to lead somewhere else altogether: it has dot segments, backslashes, encoded slashes, control
 * characters or broken escapes, or it starts with two slashes, which a URL parser reads as a host. With
 * `encodedSlashes`, %2F is part of its segment.
 */
export function parsePath(path: string, { encodedSlashes = false } = {}): PathSegment[] | undefined {
  if (path[0] !== '/' || path[1] === '/') return undefined;
  const plain = PLAIN_PATH.test(path) && !SEGMENT_TRAILING_DOT.test(path);
  const segments: PathSegment[] = [];
  for (let start = 1; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash === -1 ? path.length : slash;
    const written = path.slice(start, end);
    const segment = plain
      ? { exact: written, normalized: written.toLowerCase(), hasPathTerminator: false }
      : parseSegment(written, encodedSlashes);
    if (!segment) return undefined;
    segments.push(segment);
    start = end + 1;
  }
  return segments;
}

/** What a segment says when it is decoded once, as a router's path parameter is. */
export const decodeSegment = (segment: PathSegment): string => decodeURIComponent(segment.exact);

export function stripQuery(target: string): string {
  const query = target.indexOf('?');
  return query === -1 ? target : target.slice(0, query);
}
