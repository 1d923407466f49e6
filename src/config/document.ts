import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isObject, type JsonObject } from '../common/json.js';
import { decodeText, getErrorMessage } from '../common/text.js';
import { readYaml, YamlError, type ParsedYaml } from '../common/yaml.js';
import { ConfigError, type Finding, type SettingPath } from './finding.js';

/** A configuration file's values, and the way back from a value to its line. */
export interface ConfigDocument {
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
    const faults = error instanceof YamlError ? error.issues : [{ message }];
    throw new ConfigError(
      faults.map((fault) => ({ path: [], ...fault })),
      file,
    );
  }
}

function isInCurlyQuotes(values: JsonObject, path: SettingPath): boolean {
  const value = path.reduce<unknown>((within, step) => (within as JsonObject | null | undefined)?.[step], values);
  return typeof value === 'string' && /^[“„‘].*[”“’]$/.test(value);
}

export function readConfigDocument(file: string): ConfigDocument {
  const { value, getLine } = readYamlFile(file);
  const values = value ?? {};
  if (!isObject(values)) throw new ConfigError([{ path: [], line: 1, message: 'must be `key: value` lines' }], file);
  const locate = ({ path, message }: Finding): Finding => ({
    path,
    message: isInCurlyQuotes(values, path)
      ? `${message}; its curly quotes count as part of it, so type straight ones`
      : message,
    line: getLine(path),
  });
  return { values, locate };
}

const PLACEHOLDER_PATTERN = /\$(\$?)\{(?:file:([^}]+)|([A-Za-z_]\w*)(?::-([^}]*))?)\}/g;

/**
 * Fills in `${NAME}`, `${NAME:-default}` and `${file:PATH}`; `$${` is a literal `${`. It runs on parsed values, so a
 * secret cannot change the file's structure.
 */
export function interpolate(values: JsonObject, directory: string): { values: JsonObject; faults: Finding[] } {
  const faults: Finding[] = [];

  const fill = (text: string, path: SettingPath): string =>
    text.replace(PLACEHOLDER_PATTERN, (whole, escaped: string, file?: string, name?: string, fallback?: string) => {
      if (escaped) return whole.slice(1);
      try {
        if (file !== undefined) return decodeText(readFileSync(resolve(directory, file))).trim();
        const value = process.env[name ?? ''] || fallback;
        if (value === undefined) throw new Error(`the environment variable ${name} is not set`);
        return value;
      } catch (error) {
        faults.push({ path, message: getErrorMessage(error) });
        return whole;
      }
    });

  const walk = (value: unknown, path: SettingPath): unknown => {
    if (typeof value === 'string') return fill(value, path);
    if (Array.isArray(value)) return value.map((item, index) => walk(item, [...path, index]));
    if (!isObject(value)) return value;
    // A key with nothing after it, as is left when its entries are commented out, counts as absent.
    const present = Object.entries(value).filter(([, member]) => member !== null);
    return Object.fromEntries(present.map(([key, member]) => [key, walk(member, [...path, key])]));
  };

  return { values: walk(values, []) as JsonObject, faults };
}
