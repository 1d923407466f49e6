import { contradictions } from './cross-checks.js';
import type { Finding } from './finding.js';
import { loadWith, parseWith, type Parser } from './load.js';
import { configSections, type Config, type Settings } from './schema.js';
import { parseSections, unknownKey } from './sections.js';
import { warningsOf } from './warnings.js';

const parser: Parser<Config> = (values, place) => {
  const shape = configSections(place);
  const known = Object.keys(shape);
  const unknown = Object.keys(values).filter((key) => !known.includes(key) && key !== '$schema');
  const { sections, faults } = parseSections(shape, values);
  const all = [...unknown.map((key) => unknownKey([], key, known)), ...faults, ...contradictions(sections, values)];
  return { config: sections as Config, faults: all };
};

/** Checks settings that a program built. Paths are relative to `directory`. Throws a `ConfigError` with every fault. */
export function parseConfig(settings: Settings, place: { directory?: string } = {}): Config {
  return parseWith(parser, settings, place);
}

/** Reads a YAML or JSON file. Throws a `ConfigError` with every fault, each at its line. */
export function loadConfig(file: string): { config: Config; warnings: Finding[] } {
  const { config, locate } = loadWith(parser, file);
  return { config, warnings: warningsOf(config, Date.now()).map(locate) };
}
