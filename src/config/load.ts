import { dirname, resolve } from 'node:path';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import type { ClientTypeOptions, RelyingPartyOptions } from '../credential/options.js';
import { filterNonLearTypes } from '../credential/read/credential-kind.js';
import { interpolate, readConfigDocument } from './document.js';
import type { LoadContext } from './fields.js';
import { ConfigError, formatSettingPath, type Finding, type SettingPath } from './finding.js';
import { parseSections, suggestKey, buildUnknownKeyFinding } from './sections.js';
import { trustSections, type TrustConfig } from './trust.js';

export type ConfigParser<T> = (values: JsonObject, loadContext: LoadContext) => { config: T; issues: Finding[] };

/**
 * Reads a configuration file with `parse`, and throws one `ConfigError` with all errors and their line numbers. An
 * unset placeholder is an error only in the settings that `required` selects, by section name or by predicate; the
 * default is all settings.
 */
export function loadWithParser<T>(
  parse: ConfigParser<T>,
  file: string,
  required?: string[] | ((path: SettingPath) => boolean),
): { config: T; locate: (finding: Finding) => Finding } {
  const { values: rawValues, locate } = readConfigDocument(file);
  const directory = dirname(resolve(file));
  const interpolated = interpolate(rawValues, directory);
  const placeholderIssues = interpolated.issues.filter(({ path }) =>
    Array.isArray(required) ? required.includes(String(path[0])) : (required?.(path) ?? true),
  );
  const { config, issues } = parse(interpolated.values, { directory });

  // A setting whose placeholder could not be substituted gets only that error, and no validation errors about the
  // placeholder's text.
  const pathsWithPlaceholderIssue = new Set(placeholderIssues.map(({ path }) => formatSettingPath(path)));
  const allIssues = [
    ...placeholderIssues,
    ...issues.filter(({ path }) => !pathsWithPlaceholderIssue.has(formatSettingPath(path))),
  ];
  if (allIssues.length > 0) throw new ConfigError(allIssues.map(locate), file);
  return { config, locate };
}

export function parseWithParser<T>(parse: ConfigParser<T>, values: object, loadContext: Partial<LoadContext>): T {
  const { config, issues } = parse(values as JsonObject, { directory: loadContext.directory ?? process.cwd() });
  if (issues.length > 0) throw new ConfigError(issues);
  return config;
}

const TRUST_SECTIONS = ['trust', 'outbound'];

/**
 * Reads the few values that credential verification needs from outside `trust`. Those sections are not validated here,
 * so invalid values are ignored.
 */
function readRelyingParty({ issuer, wallet, clients, gate }: JsonObject): RelyingPartyOptions & ClientTypeOptions {
  const toStrings = (value: unknown): string[] => toArray(value).filter((item) => typeof item === 'string');
  const getMember = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);
  const clientsAndSites = [...toArray(clients), ...toArray(getMember(gate, 'sites'))];
  return {
    audiences: toStrings(issuer),
    extraTypes: toStrings(getMember(wallet, 'extraTypes')),
    clientTypes: filterNonLearTypes(
      clientsAndSites.flatMap((entry) => toStrings(getMember(getMember(entry, 'requires'), 'credentialTypes'))),
    ),
  };
}

const trustParser: ConfigParser<TrustConfig> = (values, loadContext) => {
  const { sections, issues } = parseSections(trustSections(loadContext), values);
  const misspelt = Object.keys(values)
    .filter((key) => !TRUST_SECTIONS.includes(key) && suggestKey(key, TRUST_SECTIONS))
    .map((key) => buildUnknownKeyFinding([], key, TRUST_SECTIONS));
  const config = sections as TrustConfig;
  return {
    config: { ...config, trust: { ...config.trust, ...readRelyingParty(values) } },
    issues: [...misspelt, ...issues],
  };
};

export function parseTrustConfig(values: object, loadContext: Partial<LoadContext> = {}): TrustConfig {
  return parseWithParser(trustParser, values, loadContext);
}

/**
 * Loads only the `trust` and `outbound` sections, so that support staff can verify credentials without the gateway's
 * keys and secrets.
 */
export function loadTrustConfig(file: string | undefined): TrustConfig {
  return file === undefined ? parseTrustConfig({}) : loadWithParser(trustParser, file, TRUST_SECTIONS).config;
}
