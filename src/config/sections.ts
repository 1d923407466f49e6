import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { isObject, type JsonObject } from '../common/json.js';
import type { Finding, SettingPath } from './finding.js';

type ZodIssue = z.core.$ZodIssue;

const PLAIN_NAMES_OF_ZOD_TYPES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of `key: value` settings',
  record: 'a set of `key: value` settings',
};

const normalizeKeyForFuzzyMatch = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]/g, '');

/** Returns the known configuration key of which an unknown key is probably a misspelling. */
export function suggestIntendedConfigKey(key: string, knownKeys: string[]): string | undefined {
  if (knownKeys.length === 0) return undefined;
  const nearest = closest(normalizeKeyForFuzzyMatch(key), knownKeys.map(normalizeKeyForFuzzyMatch));
  if (distance(normalizeKeyForFuzzyMatch(key), nearest) <= Math.max(2, key.length / 3)) {
    return knownKeys.find((candidate) => normalizeKeyForFuzzyMatch(candidate) === nearest);
  }
  return key.length < 4
    ? undefined
    : knownKeys.find((candidate) => normalizeKeyForFuzzyMatch(candidate).includes(normalizeKeyForFuzzyMatch(key)));
}

export function buildUnknownKeyFinding(path: SettingPath, key: string, knownKeys: string[]): Finding {
  const intended = suggestIntendedConfigKey(key, knownKeys);
  const help = intended ? `did you mean "${intended}"?` : `the keys here are ${knownKeys.join(', ')}`;
  return { path: [...path, key], message: `unknown key; ${help}` };
}

// Validation messages never quote the invalid value, because it may be a secret.
function formatZodIssueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'unrecognized_keys':
      // A finalised zod issue has no reference to its schema, so the schema's known keys are passed to `zodIssuesToFindings` in
      // the message.
      return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
    case 'invalid_type': {
      if (issue.input === undefined) return 'is required';
      const unquoted = issue.expected === 'string' && typeof issue.input !== 'object';
      return `must be ${PLAIN_NAMES_OF_ZOD_TYPES[issue.expected] ?? issue.expected}${unquoted ? '; put it in quotes' : ''}`;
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

const isTopLevelTypeMismatch = (issue: ZodIssue): boolean =>
  issue.path.length === 0 && (issue.code === 'invalid_type' || issue.code === 'invalid_value');

function zodIssuesToFindings(issues: ZodIssue[], parentPath: SettingPath, unknownKeyPaths: SettingPath[]): Finding[] {
  return issues.flatMap((issue): Finding[] => {
    const path = [...parentPath, ...(issue.path as SettingPath)];
    if (issue.code === 'unrecognized_keys') {
      unknownKeyPaths.push(...issue.keys.map((key) => [...path, key]));
      return issue.keys.map((key) => buildUnknownKeyFinding(path, key, issue.message.split(' ')));
    }
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ path, message: issue.message }];
    // For a setting with several allowed forms, report the errors of the form that was most likely intended: the one
    // with the right type and the fewest errors.
    const [intended] = issue.errors
      .filter((form) => !form.some(isTopLevelTypeMismatch))
      .sort((a, b) => a.length - b.length);
    if (intended) return zodIssuesToFindings(intended, path, unknownKeyPaths);
    const forms = new Set(
      issue.errors.flatMap((form) => form.filter(isTopLevelTypeMismatch).map(({ message }) => message)),
    );
    return [{ path, message: [...forms].join(', or ').replaceAll('or must be', 'or') }];
  });
}

function omitSettingAtPath(value: unknown, [step, ...rest]: SettingPath): unknown {
  if (Array.isArray(value)) {
    return value.map((item: unknown, index) => (index === step ? omitSettingAtPath(item, rest) : item));
  }
  if (!isObject(value) || step === undefined) return value;
  const { [step]: member, ...others } = value;
  return rest.length === 0 ? others : { ...others, [step]: omitSettingAtPath(member, rest) };
}

/**
 * Parses each top-level configuration section separately, so that an error in one section does not hide errors in
 * another, and cross-section checks can still run on the valid sections.
 */
export function parseConfigSections<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
  values: JsonObject,
): { sections: { [Key in keyof Shape]?: z.output<Shape[Key]> }; issues: Finding[] } {
  const sections: JsonObject = {};
  const issues: Finding[] = [];
  for (const [key, schema] of Object.entries(shape)) {
    const unknownKeyPaths: SettingPath[] = [];
    let result = schema.safeParse(values[key], { error: formatZodIssueMessage });
    const sectionIssues = zodIssuesToFindings(result.error?.issues ?? [], [key], unknownKeyPaths);
    if (unknownKeyPaths.length > 0) {
      // zod skips an object's refinements if the object has an unknown key, so the section is parsed again without its
      // unknown keys.
      const knownOnly = unknownKeyPaths.reduce((value, path) => omitSettingAtPath(value, path.slice(1)), values[key]);
      result = schema.safeParse(knownOnly, { error: formatZodIssueMessage });
      const seen = new Set(sectionIssues.map((finding) => JSON.stringify(finding)));
      const more = zodIssuesToFindings(result.error?.issues ?? [], [key], []);
      sectionIssues.push(...more.filter((finding) => !seen.has(JSON.stringify(finding))));
    }
    issues.push(...sectionIssues);
    if (result.success) sections[key] = result.data;
  }
  return { sections: sections as { [Key in keyof Shape]?: z.output<Shape[Key]> }, issues };
}
