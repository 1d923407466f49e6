import { findCrossSectionConfigErrors } from './cross-checks.js';
import type { Finding } from './finding.js';
import { loadConfigFileWithParser, parseConfigObjectWithParser, type ConfigParser } from './load.js';
import { configSectionSchemas, type Config, type Settings } from './schema.js';
import { parseConfigSections, buildUnknownKeyFinding } from './sections.js';
import { findConfigWarnings } from './warnings.js';

const gatewayConfigParser: ConfigParser<Config> = (values, loadContext) => {
  const shape = configSectionSchemas(loadContext);
  const knownKeys = Object.keys(shape);
  const unknownKeys = Object.keys(values).filter((key) => !knownKeys.includes(key) && key !== '$schema');
  const { sections, issues } = parseConfigSections(shape, values);
  const allIssues = [
    ...unknownKeys.map((key) => buildUnknownKeyFinding([], key, knownKeys)),
    ...issues,
    ...findCrossSectionConfigErrors(sections, values),
  ];
  return { config: sections as Config, issues: allIssues };
};

/**
 * Validates a configuration given as an object. Relative paths are resolved against `directory`, by default the working
 * directory. Throws a `ConfigError` that lists all errors.
 *
 * @example
 * ```ts
 * const config = parseConfig(
 *   { issuer: 'https://login.example.org', signingKeys: ['signing.pem'], trust: { euLists: true } },
 *   { directory: '/etc/lear-gateway' },
 * );
 * ```
 */
export function parseConfig(settings: Settings, loadContext: { directory?: string } = {}): Config {
  return parseConfigObjectWithParser(gatewayConfigParser, settings, loadContext);
}

/**
 * Reads and validates a YAML or JSON configuration file. Throws a `ConfigError` that lists all errors with their line
 * numbers.
 *
 * @example
 * ```ts
 * const { config, warnings } = loadConfig('config.yaml');
 * for (const { message } of warnings) console.warn(message);
 * console.log(config.issuer);
 * ```
 */
export function loadConfig(file: string): { config: Config; warnings: Finding[] } {
  const { config, locate } = loadConfigFileWithParser(gatewayConfigParser, file);
  return { config, warnings: findConfigWarnings(config, Date.now()).map(locate) };
}
