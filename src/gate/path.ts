// Back ends normalise URL paths in different ways. Each path segment is therefore kept in two forms: the literal form,
// which every back end would match, and the most aggressively normalised form that any back end might use.

export interface PathSegment {
  /** The literal path segment, with its percent-escapes in upper case and its non-ASCII bytes percent-encoded. */
  exact: string;
  /**
   * The path segment fully decoded and lower-cased, without `;` parameters, accents, surrounding spaces or trailing
   * dots. Empty if some back end would skip the segment.
   */
  normalized: string;
  /** True if the decoded segment contains `;`, `?` or `#`, which some back ends treat as the end of the whole path. */
  hasPathTerminator: boolean;
}

/** The longest path that nginx accepts by default. The gate rejects a request with a longer path before parsing it. */
export const MAX_PATH_LENGTH = 8192;

const MAX_PERCENT_DECODING_ROUNDS = 4;
const COMBINING_AND_FORMAT_CHARACTERS = /[\p{M}\p{Cf}]/gu;

// Patterns for the fast path: most URL paths need no decoding or trimming, and have no segment that ends in a dot.
const UNESCAPED_PATH_PATTERN = /^[\w/.~:@,=+-]*$/;
const SEGMENT_TRAILING_DOT_PATTERN = /\.(?:\/|$)/;

const percentEncodeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16)}`;

/**
 * Repeats percent-decoding and Unicode NFKD normalisation until the text no longer changes. Returns undefined for
 * invalid UTF-8, or for too many layers of encoding.
 */
function percentDecodeAndNormalizeFully(escaped: string): string | undefined {
  let text = escaped;
  for (let round = 0; round <= MAX_PERCENT_DECODING_ROUNDS; round++) {
    let decoded: string;
    try {
      decoded = text.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent);
    } catch {
      return undefined;
    }
    // Combining characters are removed before NFKD normalisation as well as after, because normalising sorts each run
    // of combining characters in quadratic time.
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
  // Windows ignores dots and spaces at the end of a file name. A loop trims them, because a regular expression would
  // take quadratic time.
  let end = name.length;
  while (end > 0 && /[.\s]/.test(name.charAt(end - 1))) end--;
  return name.slice(0, end).trimStart();
}

function decodePathSegmentIfSafe(escaped: string): string | undefined {
  const decoded = percentDecodeAndNormalizeFully(escaped);
  // `%uXXXX` escapes are rejected too, because IIS decodes %u002f as a slash.
  return decoded === undefined || /[/\\\p{Cc}]|%u[\da-f]{4}/iu.test(decoded) ? undefined : decoded;
}

function parsePathSegment(rawSegment: string, encodedSlashes: boolean): PathSegment | undefined {
  if (/[^!-~\x80-\xff]|%(?![\da-fA-F]{2})/.test(rawSegment)) return undefined;
  const exact = rawSegment.replace(/[\x80-\xff]/g, percentEncodeByte).replace(/%../g, (escape) => escape.toUpperCase());
  const names = (encodedSlashes ? exact.split('%2F') : [exact]).map(decodePathSegmentIfSafe);
  if (names.includes(undefined)) return undefined;
  const decoded = names.join('/');
  const [name = ''] = decoded.split(/[;?#]/, 1);
  const normalized = trimDotsAndSpaces(name).toLowerCase().toUpperCase().toLowerCase();
  if (normalized === '' && name.includes('.')) return undefined;
  return { exact, normalized, hasPathTerminator: name !== decoded };
}

/**
 * Splits a path without a query string into segments. The input has one character per byte, as node:http provides it.
 * Returns undefined if a back end could resolve the path to a different resource: the path has dot segments,
 * backslashes, encoded slashes, control characters or malformed escapes, or starts with two slashes, which a URL parser
 * reads as a host. With `encodedSlashes`, %2F is allowed and stays part of its segment.
 */
export function parseUnambiguousUrlPath(path: string, { encodedSlashes = false } = {}): PathSegment[] | undefined {
  if (path[0] !== '/' || path[1] === '/') return undefined;
  const isPlain = UNESCAPED_PATH_PATTERN.test(path) && !SEGMENT_TRAILING_DOT_PATTERN.test(path);
  const segments: PathSegment[] = [];
  for (let start = 1; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash === -1 ? path.length : slash;
    const rawSegment = path.slice(start, end);
    const segment = isPlain
      ? { exact: rawSegment, normalized: rawSegment.toLowerCase(), hasPathTerminator: false }
      : parsePathSegment(rawSegment, encodedSlashes);
    if (!segment) return undefined;
    segments.push(segment);
    start = end + 1;
  }
  return segments;
}

/** Percent-decodes a path segment once, as a router does for a path parameter. */
export const percentDecodeSegmentOnce = (segment: PathSegment): string => decodeURIComponent(segment.exact);

export function stripQuery(target: string): string {
  const query = target.indexOf('?');
  return query === -1 ? target : target.slice(0, query);
}
