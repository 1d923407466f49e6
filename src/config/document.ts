import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isObject, type JsonObject } from '../common/json.js';
import { decodeText, getErrorMessage } from '../common/text.js';
import { readYaml, YamlError, type ParsedYaml } from '../common/yaml.js';
import { ConfigError, type Finding, type SettingPath } from './finding.js';

/** A parsed configuration file, with a function that adds the line number to an error or warning. */
export interface RawConfigFile {
  values: JsonObject;
  locate: (finding: Finding) => Finding;
}

const FILE_ERROR_MESSAGES: Record<string, string> = {
  ENOENT: 'no such file; name yours with --config, or write one with `lear-gateway init`',
  EISDIR: 'is a folder; name the configuration file in it',
  EACCES: 'permission denied; run as a user who may read it',
};

function readYamlFile(file: string): ParsedYaml {
  try {
    return readYaml(readFileSync(file));
  } catch (error) {
    const message = FILE_ERROR_MESSAGES[(error as NodeJS.ErrnoException).code ?? ''] ?? getErrorMessage(error);
    const issues = error instanceof YamlError ? error.issues : [{ message }];
    throw new ConfigError(
      issues.map((issue) => ({ path: [], ...issue })),
      file,
    );
  }
}

function isSettingInCurlyQuotes(values: JsonObject, path: SettingPath): boolean {
  const value = path.reduce<unknown>((parent, key) => (parent as JsonObject | null | undefined)?.[key], values);
  return typeof value === 'string' && /^[“„‘].*[”“’]$/.test(value);
}

export function readRawConfigFile(file: string): RawConfigFile {
  const { value, getLine } = readYamlFile(file);
  const values = value ?? {};
  if (!isObject(values)) throw new ConfigError([{ path: [], line: 1, message: 'must be `key: value` lines' }], file);
  const locate = ({ path, message }: Finding): Finding => ({
    path,
    message: isSettingInCurlyQuotes(values, path)
      ? `${message}; its curly quotes count as part of it, so type straight ones`
      : message,
    line: getLine(path),
  });
  return { values, locate };
}

const CONFIG_PLACEHOLDER_PATTERN = /\$(\$?)\{(?:file:([^}]+)|([A-Za-z_]\w*)(?::-([^}]*))?)\}/g;

/**
 * Substitutes the placeholders `${NAME}`, `${NAME:-default}` and `${file:PATH}`; `$${` is a literal `${`. Substitution
 * happens after the YAML is parsed, so a substituted secret cannot change the file's structure.
 */
export function substituteConfigPlaceholders(
  values: JsonObject,
  directory: string,
): { values: JsonObject; issues: Finding[] } {
  const issues: Finding[] = [];

  const interpolateString = (text: string, path: SettingPath): string =>
    text.replace(
      CONFIG_PLACEHOLDER_PATTERN,
      (placeholder, escaped: string, file?: string, name?: string, fallback?: string) => {
        if (escaped) return placeholder.slice(1);
        try {
          if (file !== undefined) return decodeText(readFileSync(resolve(directory, file))).trim();
          const value = process.env[name ?? ''] || fallback;
          if (value === undefined) throw new Error(`the environment variable ${name} is not set`);
          return value;
        } catch (error) {
          issues.push({ path, message: getErrorMessage(error) });
          return placeholder;
        }
      },
    );

  const interpolateValue = (value: unknown, path: SettingPath): unknown => {
    if (typeof value === 'string') return interpolateString(value, path);
    if (Array.isArray(value)) return value.map((item, index) => interpolateValue(item, [...path, index]));
    if (!isObject(value)) return value;
    // A YAML key with no value, such as one whose entries are all commented out, is treated as absent.
    const present = Object.entries(value).filter(([, member]) => member !== null);
    return Object.fromEntries(present.map(([key, member]) => [key, interpolateValue(member, [...path, key])]));
  };

  return { values: interpolateValue(values, []) as JsonObject, issues };
}
