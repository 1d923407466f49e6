import { dirname, resolve } from 'node:path';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import type { ClientCredentialTypeOptions, AudienceAndExtraTypeOptions } from '../credential/options.js';
import { keepNonLearCredentialTypes } from '../credential/read/credential-kind.js';
import { substituteConfigPlaceholders, readRawConfigFile } from './document.js';
import type { ConfigLoadContext } from './fields.js';
import { ConfigError, formatSettingPath, type Finding, type SettingPath } from './finding.js';
import { parseConfigSections, suggestIntendedConfigKey, buildUnknownKeyFinding } from './sections.js';
import { trustSectionSchemas, type TrustConfig } from './trust.js';

export type ConfigParser<T> = (values: JsonObject, loadContext: ConfigLoadContext) => { config: T; issues: Finding[] };

/**
 * Reads a configuration file with `parse`, and throws one `ConfigError` with all errors and their line numbers. An
 * unset placeholder is an error only in the settings that `required` selects, by section name or by predicate; the
 * default is all settings.
 */
export function loadConfigFileWithParser<T>(
  parse: ConfigParser<T>,
  file: string,
  required?: string[] | ((path: SettingPath) => boolean),
): { config: T; locate: (finding: Finding) => Finding } {
  const { values: rawValues, locate } = readRawConfigFile(file);
  const directory = dirname(resolve(file));
  const interpolated = substituteConfigPlaceholders(rawValues, directory);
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

export function parseConfigObjectWithParser<T>(
  parse: ConfigParser<T>,
  values: object,
  loadContext: Partial<ConfigLoadContext>,
): T {
  const { config, issues } = parse(values as JsonObject, { directory: loadContext.directory ?? process.cwd() });
  if (issues.length > 0) throw new ConfigError(issues);
  return config;
}

const TRUST_CONFIG_SECTION_NAMES = ['trust', 'outbound'];

/**
 * Reads the few values that credential verification needs from outside `trust`. Those sections are not validated here,
 * so invalid values are ignored.
 */
function readAudiencesAndCredentialTypes({
  issuer,
  wallet,
  clients,
  gate,
}: JsonObject): AudienceAndExtraTypeOptions & ClientCredentialTypeOptions {
  const toStrings = (value: unknown): string[] => toArray(value).filter((item) => typeof item === 'string');
  const getMember = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);
  const clientsAndSites = [...toArray(clients), ...toArray(getMember(gate, 'sites'))];
  return {
    audiences: toStrings(issuer),
    extraTypes: toStrings(getMember(wallet, 'extraTypes')),
    clientTypes: keepNonLearCredentialTypes(
      clientsAndSites.flatMap((entry) => toStrings(getMember(getMember(entry, 'requires'), 'credentialTypes'))),
    ),
  };
}

const trustConfigParser: ConfigParser<TrustConfig> = (values, loadContext) => {
  const { sections, issues } = parseConfigSections(trustSectionSchemas(loadContext), values);
  const misspelt = Object.keys(values)
    .filter(
      (key) => !TRUST_CONFIG_SECTION_NAMES.includes(key) && suggestIntendedConfigKey(key, TRUST_CONFIG_SECTION_NAMES),
    )
    .map((key) => buildUnknownKeyFinding([], key, TRUST_CONFIG_SECTION_NAMES));
  const config = sections as TrustConfig;
  return {
    config: { ...config, trust: { ...config.trust, ...readAudiencesAndCredentialTypes(values) } },
    issues: [...misspelt, ...issues],
  };
};

export function parseTrustConfig(values: object, loadContext: Partial<ConfigLoadContext> = {}): TrustConfig {
  return parseConfigObjectWithParser(trustConfigParser, values, loadContext);
}

/**
 * Loads only the `trust` and `outbound` sections, so that support staff can verify credentials without the gateway's
 * keys and secrets.
 */
export function loadTrustConfig(file: string | undefined): TrustConfig {
  return file === undefined
    ? parseTrustConfig({})
    : loadConfigFileWithParser(trustConfigParser, file, TRUST_CONFIG_SECTION_NAMES).config;
}
