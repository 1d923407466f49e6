import { dirname, resolve } from 'node:path';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import type { ClientTypeOptions, RelyingPartyOptions } from '../credential/options.js';
import { filterNonLearTypes } from '../credential/read/credential-kind.js';
import { interpolate, readConfigDocument } from './document.js';
import type { LoadContext } from './fields.js';
import { ConfigError, formatSettingPath, type Finding, type SettingPath } from './finding.js';
import { parseSections, suggestKey, buildUnknownKeyFinding } from './sections.js';
import { trustSections, type TrustConfig } from './trust.js';

export type ConfigParser<T> = (values: JsonObject, place: LoadContext) => { config: T; faults: Finding[] };

/**
 * Reads a file with `parse`, and throws all its faults at once, each with its line. `read` names the sections, or tells
 * the settings, whose variables have to be set; by default all.
 */
export function loadWithParser<T>(
  parse: ConfigParser<T>,
  file: string,
  read?: string[] | ((path: SettingPath) => boolean),
): { config: T; locate: (finding: Finding) => Finding } {
  const { values: written, locate } = readConfigDocument(file);
  const directory = dirname(resolve(file));
  const filled = interpolate(written, directory);
  const unfilled = filled.faults.filter(({ path }) =>
    Array.isArray(read) ? read.includes(String(path[0])) : (read?.(path) ?? true),
  );
  const { config, faults } = parse(filled.values, { directory });

  // A value that could not be filled in has that one fault, not also those of its placeholder.
  const explained = new Set(unfilled.map(({ path }) => formatSettingPath(path)));
  const all = [...unfilled, ...faults.filter(({ path }) => !explained.has(formatSettingPath(path)))];
  if (all.length > 0) throw new ConfigError(all.map(locate), file);
  return { config, locate };
}

export function parseWithParser<T>(parse: ConfigParser<T>, values: object, place: Partial<LoadContext>): T {
  const { config, faults } = parse(values as JsonObject, { directory: place.directory ?? process.cwd() });
  if (faults.length > 0) throw new ConfigError(faults);
  return config;
}

const TRUST_SECTIONS = ['trust', 'outbound'];

/** The other sections are not checked here, so whatever is wrong in them is passed over. */
function readRelyingParty({ issuer, wallet, clients, gate }: JsonObject): RelyingPartyOptions & ClientTypeOptions {
  const texts = (value: unknown): string[] => toArray(value).filter((item) => typeof item === 'string');
  const within = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);
  const askers = [...toArray(clients), ...toArray(within(gate, 'sites'))];
  return {
    audiences: texts(issuer),
    extraTypes: texts(within(wallet, 'extraTypes')),
    clientTypes: filterNonLearTypes(
      askers.flatMap((asker) => texts(within(within(asker, 'requires'), 'credentialTypes'))),
    ),
  };
}

const trustParser: ConfigParser<TrustConfig> = (values, place) => {
  const { sections, faults } = parseSections(trustSections(place), values);
  const misspelt = Object.keys(values)
    .filter((key) => !TRUST_SECTIONS.includes(key) && suggestKey(key, TRUST_SECTIONS))
    .map((key) => buildUnknownKeyFinding([], key, TRUST_SECTIONS));
  const config = sections as TrustConfig;
  return {
    config: { ...config, trust: { ...config.trust, ...readRelyingParty(values) } },
    faults: [...misspelt, ...faults],
  };
};

export function parseTrustConfig(values: object, place: Partial<LoadContext> = {}): TrustConfig {
  return parseWithParser(trustParser, values, place);
}

/** Only `trust` and `outbound`, so that a support desk needs none of the gateway's keys and secrets. */
export function loadTrustConfig(file: string | undefined): TrustConfig {
  return file === undefined ? parseTrustConfig({}) : loadWithParser(trustParser, file, TRUST_SECTIONS).config;
}
