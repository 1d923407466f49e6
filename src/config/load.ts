import { dirname, resolve } from 'node:path';
import { isObject, listOf, type JsonObject } from '../common/json.js';
import type { ClientTypes, RelyingParty } from '../credential/options.js';
import { clientTypesIn } from '../credential/read/credential-kind.js';
import { interpolate, readDocument } from './document.js';
import type { Place } from './fields.js';
import { ConfigError, settingName, type Finding, type Path } from './finding.js';
import { parseSections, suggestion, unknownKey } from './sections.js';
import { trustSections, type TrustConfig } from './trust.js';

export type Parser<T> = (values: JsonObject, place: Place) => { config: T; faults: Finding[] };

/**
 * Reads a file with `parse`, and throws all its faults at once, each with its line. `read` names the sections, or tells
 * the settings, whose variables have to be set; by default all.
 */
export function loadWith<T>(
  parse: Parser<T>,
  file: string,
  read?: string[] | ((path: Path) => boolean),
): { config: T; locate: (finding: Finding) => Finding } {
  const { values: written, locate } = readDocument(file);
  const directory = dirname(resolve(file));
  const filled = interpolate(written, directory);
  const unfilled = filled.faults.filter(({ path }) =>
    Array.isArray(read) ? read.includes(String(path[0])) : (read?.(path) ?? true),
  );
  const { config, faults } = parse(filled.values, { directory });

  // A value that could not be filled in has that one fault, not also those of its placeholder.
  const explained = new Set(unfilled.map(({ path }) => settingName(path)));
  const all = [...unfilled, ...faults.filter(({ path }) => !explained.has(settingName(path)))];
  if (all.length > 0) throw new ConfigError(all.map(locate), file);
  return { config, locate };
}

export function parseWith<T>(parse: Parser<T>, values: object, place: Partial<Place>): T {
  const { config, faults } = parse(values as JsonObject, { directory: place.directory ?? process.cwd() });
  if (faults.length > 0) throw new ConfigError(faults);
  return config;
}

const TRUST_SECTIONS = ['trust', 'outbound'];

/** The other sections are not checked here, so whatever is wrong in them is passed over. */
function relyingPartyIn({ issuer, wallet, clients, gate }: JsonObject): RelyingParty & ClientTypes {
  const texts = (value: unknown): string[] => listOf(value).filter((item) => typeof item === 'string');
  const within = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);
  const askers = [...listOf(clients), ...listOf(within(gate, 'sites'))];
  return {
    audiences: texts(issuer),
    extraTypes: texts(within(wallet, 'extraTypes')),
    clientTypes: clientTypesIn(askers.flatMap((asker) => texts(within(within(asker, 'requires'), 'credentialTypes')))),
  };
}

const trustParser: Parser<TrustConfig> = (values, place) => {
  const { sections, faults } = parseSections(trustSections(place), values);
  const misspelt = Object.keys(values)
    .filter((key) => !TRUST_SECTIONS.includes(key) && suggestion(key, TRUST_SECTIONS))
    .map((key) => unknownKey([], key, TRUST_SECTIONS));
  const config = sections as TrustConfig;
  return {
    config: { ...config, trust: { ...config.trust, ...relyingPartyIn(values) } },
    faults: [...misspelt, ...faults],
  };
};

export function parseTrustConfig(values: object, place: Partial<Place> = {}): TrustConfig {
  return parseWith(trustParser, values, place);
}

/** Only `trust` and `outbound`, so that a support desk needs none of the gateway's keys and secrets. */
export function loadTrustConfig(file: string | undefined): TrustConfig {
  return file === undefined ? parseTrustConfig({}) : loadWith(trustParser, file, TRUST_SECTIONS).config;
}
