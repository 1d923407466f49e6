import { findCrossSectionIssues } from './cross-checks.js';
import type { Finding } from './finding.js';
import { loadWithParser, parseWithParser, type ConfigParser } from './load.js';
import { configSections, type Config, type Settings } from './schema.js';
import { parseSections, buildUnknownKeyFinding } from './sections.js';
import { findConfigWarnings } from './warnings.js';

const gatewayConfigParser: ConfigParser<Config> = (values, place) => {
  const shape = configSections(place);
  const known = Object.keys(shape);
  const unknown = Object.keys(values).filter((key) => !known.includes(key) && key !== '$schema');
  const { sections, faults } = parseSections(shape, values);
  const all = [
    ...unknown.map((key) => buildUnknownKeyFinding([], key, known)),
    ...faults,
    ...findCrossSectionIssues(sections, values),
  ];
  return { config: sections as Config, faults: all };
};

/** Checks settings that a program built. Paths are relative to `directory`. Throws a `ConfigError` with every fault. */
export function parseConfig(settings: Settings, place: { directory?: string } = {}): Config {
  return parseWithParser(gatewayConfigParser, settings, place);
}

/** Reads a YAML or JSON file. Throws a `ConfigError` with every fault, each at its line. */
export function loadConfig(file: string): { config: Config; warnings: Finding[] } {
  const { config, locate } = loadWithParser(gatewayConfigParser, file);
  return { config, warnings: findConfigWarnings(config, Date.now()).map(locate) };
}
