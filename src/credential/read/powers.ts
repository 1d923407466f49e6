import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { toPrintable, quoteUntrustedValue } from '../../common/text.js';
import type { ClaimedPower, IgnoredPower, Power, PowerSource } from '../../mandate/model.js';
import { foldCase, POWER_FIELD_CASE_NORMALIZERS } from '../../mandate/taxonomy.js';
import {
  hasUndisclosedDigest,
  hasUndisclosedDigestDeep,
  getIndexBeforeWithholding,
} from '../formats/sd-jwt-disclosures.js';
import type { CredentialTrustOptions } from '../options.js';
import { normalizeClaimName, ClaimReader, withheldClaimRefusal } from './claim-reader.js';

export interface ClaimedPowerWithRawJson extends ClaimedPower {
  /** The power's original JSON object in the credential. */
  written: JsonObject;
}

type PowerParsingOptions = Pick<CredentialTrustOptions, 'defaultDomain' | 'powerExtensions'>;

const STANDARD_POWER_FIELDS = new Set(
  ['id', 'type', 'domain', 'function', 'action', 'powerSource'].map(normalizeClaimName),
);
// Power fields that are safe to ignore because they cannot restrict the power: human-readable labels, and JSON-LD and
// TM Forum metadata.
const DESCRIPTIVE_POWER_FIELDS = new Set(
  [
    ...['name', 'displayName', 'title', 'label', 'description', 'comment', 'note', 'notes'],
    ...['@context', '@id', '@type', '@baseType', '@schemaLocation', 'href'],
  ].map(normalizeClaimName),
);

export const isStandardPowerField = (name: string): boolean => STANDARD_POWER_FIELDS.has(normalizeClaimName(name));

const LAW_POWER_SOURCE: PowerSource = { kind: 'law' };
// The URL parser alone is too lenient: it accepts any text that contains a colon.
const URL_OR_URN_PATTERN = /^([a-z]+:\/\/|urn:)\S+$/i;
// Only a prefix of a URL is parsed, long enough for any host name, because parsing an internationalized host name takes
// quadratic time.
const URL_PREFIX_LENGTH_TO_PARSE = 300;

/**
 * True for a non-blank string without control characters, which is safe to copy into tokens, HTTP headers and audit
 * records.
 */
const isPrintableName = (value: unknown): value is string =>
  typeof value === 'string' && value.trim() !== '' && toPrintable(value) === value;

export function readPrintableName(claims: ClaimReader, field: string): string | undefined {
  const value = claims.getText(field);
  if (value !== undefined && !isPrintableName(value)) {
    throw claims.invalidClaimRefusal(field, 'a name without control characters');
  }
  return value;
}

function readDomainsOrActions(claims: ClaimReader, field: 'domain' | 'action'): string[] {
  const values = claims.get(field) === '' ? [] : claims.getList(field, INPUT_LIMITS.valuesInPower);
  if (!values.every(isPrintableName)) throw claims.invalidClaimRefusal(field, 'a name or a list of names');
  return [...new Set(values.map(POWER_FIELD_CASE_NORMALIZERS[field]))];
}

function readPowerSource(value: unknown, path: string): PowerSource {
  if (
    typeof value === 'string' &&
    URL_OR_URN_PATTERN.test(value) &&
    URL.canParse(value.slice(0, URL_PREFIX_LENGTH_TO_PARSE))
  ) {
    return LAW_POWER_SOURCE;
  }
  if (!isObject(value)) return { kind: 'unknown', description: quoteUntrustedValue(value) };
  const source = new ClaimReader(value, path);
  const type = source.get('type');
  const written = source.get('evidence');
  const evidence = typeof written === 'string' ? written : undefined;
  switch (typeof type === 'string' ? foldCase(type) : undefined) {
    case 'eulaw':
      return LAW_POWER_SOURCE;
    case 'attestation':
      return { kind: 'attestation', evidence };
    case 'learcredential': {
      const format = source.get('format') ?? 'jwt_vc_json';
      if (format === 'jwt_vc_json') return { kind: 'delegation', evidence };
      return { kind: 'unknown', description: `a LEARCredential in format ${quoteUntrustedValue(format)}` };
    }
    default:
      return { kind: 'unknown', description: `of type ${quoteUntrustedValue(type)}` };
  }
}

/**
 * Reads the power fields listed in `trust.powerExtensions`. They are returned under the configured spelling, because an
 * app would overlook a field that is spelled differently.
 */
function readPowerExtensions(claims: ClaimReader, names: readonly string[]): Pick<Power, 'extensions'> {
  const members = names.map((name) => [name, claims.get(name)] as const).filter(([, value]) => value !== undefined);
  return members.length > 0 ? { extensions: Object.fromEntries(members) } : {};
}

function findUnknownPowerFields(
  { raw }: ClaimReader,
  extensions: readonly string[],
): Pick<ClaimedPower, 'unknownMembers'> {
  const extensionNames = new Set(extensions.map(normalizeClaimName));
  const unknownMembers = Object.keys(raw).filter(
    (name) =>
      raw[name] !== null &&
      ![STANDARD_POWER_FIELDS, DESCRIPTIVE_POWER_FIELDS, extensionNames].some((names) =>
        names.has(normalizeClaimName(name)),
      ),
  );
  return unknownMembers.length > 0 ? { unknownMembers } : {};
}

function readPower(claims: ClaimReader, position: number, options: PowerParsingOptions): ClaimedPowerWithRawJson {
  const { defaultDomain, powerExtensions = [] } = options;
  const type = POWER_FIELD_CASE_NORMALIZERS.type(readPrintableName(claims, 'type') ?? 'Domain');
  const name = readPrintableName(claims, 'function');
  if (name === undefined) throw claims.invalidClaimRefusal('function', 'a name');
  const action = readDomainsOrActions(claims, 'action');
  if (action.length === 0) throw claims.invalidClaimRefusal('action', 'at least one action');
  const domain = readDomainsOrActions(claims, 'domain');
  // `defaultDomain` applies only if the power has no `domain` value. An empty array means "no domain", and must not be
  // widened.
  if (!claims.get('domain') && type === 'Domain' && defaultDomain !== undefined) {
    domain.push(POWER_FIELD_CASE_NORMALIZERS.domain(defaultDomain));
  }
  const sources = claims
    .getList('powerSource', INPUT_LIMITS.valuesInPower)
    .map((source) => readPowerSource(source, claims.pathTo('powerSource')));
  const id = readPrintableName(claims, 'id') ?? `power-${position}`;
  return {
    power: {
      id,
      type,
      domain,
      function: POWER_FIELD_CASE_NORMALIZERS.function(name),
      action,
      ...readPowerExtensions(claims, powerExtensions),
    },
    ...findUnknownPowerFields(claims, powerExtensions),
    written: claims.raw,
    sources: sources.length > 0 ? sources : [LAW_POWER_SOURCE],
  };
}

/** Separates the usable powers from the powers that are ignored because they have unknown fields. */
export function splitUsableAndIgnoredPowers(claimed: readonly ClaimedPower[]): {
  powers: Power[];
  ignoredPowers?: IgnoredPower[];
} {
  const powers = claimed.flatMap(({ power, unknownMembers }) => (unknownMembers ? [] : power));
  const ignoredPowers = claimed.flatMap(({ power, unknownMembers }) =>
    unknownMembers ? { ...power, unknownMembers } : [],
  );
  return ignoredPowers.length > 0 ? { powers, ignoredPowers } : { powers };
}

/** Returns the distinct parent credential JWTs that are embedded in the given powers. */
export function collectParentCredentialJwts(powers: readonly ClaimedPower[]): Set<string | undefined> {
  const parents = new Set<string | undefined>();
  for (const { sources } of powers) {
    for (const source of sources) if (source.kind === 'delegation') parents.add(source.evidence);
  }
  return parents;
}

export function readPowers(mandate: ClaimReader, options: PowerParsingOptions): ClaimedPowerWithRawJson[] {
  const written = toArray(mandate.peekOrRefuseIfWithheld('power'));
  const path = mandate.pathTo('power');
  if (written.length > INPUT_LIMITS.powers) {
    throw new Refusal('too_large', `${path} has over ${INPUT_LIMITS.powers} entries.`);
  }
  // Withholding a whole power is allowed, as it only narrows the mandate. An undisclosed digest inside a power is
  // rejected, as it could hide the power's source or a restriction.
  const powers = written.map((power, index) => {
    const position = getIndexBeforeWithholding(written, index);
    if (hasUndisclosedDigestDeep(power)) throw withheldClaimRefusal(`${path}[${position}]`);
    return readPower(new ClaimReader(power, `${path}[${position}]`), position + 1, options);
  });
  if (powers.length === 0 && hasUndisclosedDigest(written)) {
    throw new Refusal('malformed', `The SD-JWT withholds every power in ${path}, so the mandate allows nothing.`, {
      fix: 'Share at least one power. Some wallets cannot disclose the elements of a list: use another wallet, or have the credential issued with all its powers in one disclosure.',
    });
  }
  if (powers.length === 0) throw mandate.invalidClaimRefusal('power', 'at least one power');

  const ids = new Set<string>();
  for (const { power } of powers) {
    if (ids.has(power.id)) {
      throw new Refusal('malformed', `Two powers have the id ${quoteUntrustedValue(power.id)}.`, {
        fix: 'Give each power an id of its own: audit records cite it.',
      });
    }
    ids.add(power.id);
  }
  if (collectParentCredentialJwts(powers).size > INPUT_LIMITS.parents) {
    throw new Refusal('too_large', `The powers come from over ${INPUT_LIMITS.parents} parent credentials.`);
  }
  return powers;
}
