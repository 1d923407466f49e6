import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { isObject, type JsonObject } from '../common/json.js';
import type { Finding, SettingPath } from './finding.js';

type ZodIssue = z.core.$ZodIssue;

const TYPE_DESCRIPTIONS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of `key: value` settings',
  record: 'a set of `key: value` settings',
};

const normalizeKey = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]/g, '');

/** The known key that an unknown one was probably meant to be. */
export function suggestKey(key: string, known: string[]): string | undefined {
  if (known.length === 0) return undefined;
  const nearest = closest(normalizeKey(key), known.map(normalizeKey));
  if (distance(normalizeKey(key), nearest) <= Math.max(2, key.length / 3))
    return known.find((each) => normalizeKey(each) === nearest);
  return key.length < 4 ? undefined : known.find((each) => normalizeKey(each).includes(normalizeKey(key)));
}

export function buildUnknownKeyFinding(path: SettingPath, key: string, known: string[]): Finding {
  const meant = suggestKey(key, known);
  const help = meant ? `did you mean "${meant}"?` : `the keys here are ${known.join(', ')}`;
  return { path: [...path, key], message: `unknown key; ${help}` };
}

// No message repeats the value, which may be a secret.
function formatIssueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'unrecognized_keys':
      // A finished issue no longer knows its schema, so the known keys travel in the message.
      return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
    case 'invalid_type': {
      if (issue.input === undefined) return 'is required';
      const unquoted = issue.expected === 'string' && typeof issue.input !== 'object';
      return `must be ${TYPE_DESCRIPTIONS[issue.expected] ?? issue.expected}${unquoted ? '; put it in quotes' : ''}`;
    }
    case 'invalid_value':
      return `must be ${issue.values.map(String).join(' or ')}`;
    case 'too_small':
      if (issue.origin === 'number') return `must be at least ${issue.minimum}`;
      return issue.minimum === 1 ? 'must not be empty' : undefined;
    case 'too_big':
      return issue.origin === 'number' ? `must be at most ${issue.maximum}` : undefined;
    default:
      return undefined;
  }
}

const isTypeMismatch = (issue: ZodIssue): boolean =>
  issue.path.length === 0 && (issue.code === 'invalid_type' || issue.code === 'invalid_value');

function toFindings(issues: ZodIssue[], above: SettingPath, unknown: SettingPath[]): Finding[] {
  return issues.flatMap((issue): Finding[] => {
    const path = [...above, ...(issue.path as SettingPath)];
    if (issue.code === 'unrecognized_keys') {
      unknown.push(...issue.keys.map((key) => [...path, key]));
      return issue.keys.map((key) => buildUnknownKeyFinding(path, key, issue.message.split(' ')));
    }
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ path, message: issue.message }];
    // Of a setting's several forms, the writer meant the one of the right kind with the fewest faults.
    const [meant] = issue.errors.filter((form) => !form.some(isTypeMismatch)).sort((a, b) => a.length - b.length);
    if (meant) return toFindings(meant, path, unknown);
    const forms = new Set(issue.errors.flatMap((form) => form.filter(isTypeMismatch).map(({ message }) => message)));
    return [{ path, message: [...forms].join(', or ').replaceAll('or must be', 'or') }];
  });
}

function omitPath(value: unknown, [step, ...rest]: SettingPath): unknown {
  if (Array.isArray(value)) return value.map((item: unknown, index) => (index === step ? omitPath(item, rest) : item));
  if (!isObject(value) || step === undefined) return value;
  const { [step]: member, ...others } = value;
  return rest.length === 0 ? others : { ...others, [step]: omitPath(member, rest) };
}

/**
 * Parses each section by itself, so that a fault in one hides none in another, and the checks that span sections can
 * still run on those that parsed.
 */
export function parseSections<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
  values: JsonObject,
): { sections: { [Key in keyof Shape]?: z.output<Shape[Key]> }; faults: Finding[] } {
  const sections: JsonObject = {};
  const faults: Finding[] = [];
  for (const [key, schema] of Object.entries(shape)) {
    const unknown: SettingPath[] = [];
    let result = schema.safeParse(values[key], { error: formatIssueMessage });
    const found = toFindings(result.error?.issues ?? [], [key], unknown);
    if (unknown.length > 0) {
      // zod skips an object's own rules once it meets an unknown key.
      const known = unknown.reduce((value, path) => omitPath(value, path.slice(1)), values[key]);
      result = schema.safeParse(known, { error: formatIssueMessage });
      const seen = new Set(found.map((fault) => JSON.stringify(fault)));
      const more = toFindings(result.error?.issues ?? [], [key], []);
      found.push(...more.filter((fault) => !seen.has(JSON.stringify(fault))));
    }
    faults.push(...found);
    if (result.success) sections[key] = result.data;
  }
  return { sections: sections as { [Key in keyof Shape]?: z.output<Shape[Key]> }, faults };
}
