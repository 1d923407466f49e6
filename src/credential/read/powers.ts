import { isObject, listOf, type JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { printable, quote } from '../../common/text.js';
import type { ClaimedPower, IgnoredPower, Power, PowerSource } from '../../mandate/model.js';
import { foldName, spell } from '../../mandate/taxonomy.js';
import { isIncomplete, isIncompleteWithin, issuedPosition } from '../formats/sd-jwt-disclosures.js';
import type { CredentialTrustOptions } from '../options.js';
import { canonical, Fields, withheld } from './claim-reader.js';

export interface WrittenPower extends ClaimedPower {
  /** Its object in the credential. */
  written: JsonObject;
}

type PowerOptions = Pick<CredentialTrustOptions, 'defaultDomain' | 'powerExtensions'>;

const STANDARD_MEMBERS = new Set(['id', 'type', 'domain', 'function', 'action', 'powerSource'].map(canonical));
// Labels for people, and the markup of JSON-LD and TM Forum. None of them can limit a power.
const DESCRIPTIVE_MEMBERS = new Set(
  [
    ...['name', 'displayName', 'title', 'label', 'description', 'comment', 'note', 'notes'],
    ...['@context', '@id', '@type', '@baseType', '@schemaLocation', 'href'],
  ].map(canonical),
);

export const isStandardMember = (name: string): boolean => STANDARD_MEMBERS.has(canonical(name));

const LAW: PowerSource = { kind: 'law' };
// The URL parser alone would take any words with a colon in them.
const ADDRESS = /^([a-z]+:\/\/|urn:)\S+$/i;
// Room for any host name. Parsing an international one takes time by the square of its length.
const ADDRESS_HEAD = 300;

/** These go into tokens, headers and audit records. */
const isName = (value: unknown): value is string =>
  typeof value === 'string' && value.trim() !== '' && printable(value) === value;

export function nameIn(fields: Fields, field: string): string | undefined {
  const value = fields.text(field);
  if (value !== undefined && !isName(value)) throw fields.wrong(field, 'a name without control characters');
  return value;
}

function namesIn(fields: Fields, field: 'domain' | 'action'): string[] {
  const values = fields.get(field) === '' ? [] : fields.list(field, LIMITS.valuesInPower);
  if (!values.every(isName)) throw fields.wrong(field, 'a name or a list of names');
  return [...new Set(values.map(spell[field]))];
}

function readSource(value: unknown, path: string): PowerSource {
  if (typeof value === 'string' && ADDRESS.test(value) && URL.canParse(value.slice(0, ADDRESS_HEAD))) return LAW;
  if (!isObject(value)) return { kind: 'unknown', description: quote(value) };
  const source = new Fields(value, path);
  const type = source.get('type');
  const written = source.get('evidence');
  const evidence = typeof written === 'string' ? written : undefined;
  switch (typeof type === 'string' ? foldName(type) : undefined) {
    case 'eulaw':
      return LAW;
    case 'attestation':
      return { kind: 'attestation', evidence };
    case 'learcredential': {
      const format = source.get('format') ?? 'jwt_vc_json';
      if (format === 'jwt_vc_json') return { kind: 'delegation', evidence };
      return { kind: 'unknown', description: `a LEARCredential in format ${quote(format)}` };
    }
    default:
      return { kind: 'unknown', description: `of type ${quote(type)}` };
  }
}

/** They go under the operator's spelling, since an app would take a member under any other for absent. */
function readExtensions(fields: Fields, names: readonly string[]): Pick<Power, 'extensions'> {
  const members = names.map((name) => [name, fields.get(name)] as const).filter(([, value]) => value !== undefined);
  return members.length > 0 ? { extensions: Object.fromEntries(members) } : {};
}

function findUnknownMembers({ raw }: Fields, extensions: readonly string[]): Pick<ClaimedPower, 'unknownMembers'> {
  const named = new Set(extensions.map(canonical));
  const unknownMembers = Object.keys(raw).filter(
    (name) =>
      raw[name] !== null && ![STANDARD_MEMBERS, DESCRIPTIVE_MEMBERS, named].some((known) => known.has(canonical(name))),
  );
  return unknownMembers.length > 0 ? { unknownMembers } : {};
}

function readPower(fields: Fields, position: number, options: PowerOptions): WrittenPower {
  const { defaultDomain, powerExtensions = [] } = options;
  const type = spell.type(nameIn(fields, 'type') ?? 'Domain');
  const name = nameIn(fields, 'function');
  if (name === undefined) throw fields.wrong('function', 'a name');
  const action = namesIn(fields, 'action');
  if (action.length === 0) throw fields.wrong('action', 'at least one action');
  const domain = namesIn(fields, 'domain');
  // An empty list says "nowhere", which a default must not widen.
  if (!fields.get('domain') && type === 'Domain' && defaultDomain !== undefined) {
    domain.push(spell.domain(defaultDomain));
  }
  const sources = fields
    .list('powerSource', LIMITS.valuesInPower)
    .map((source) => readSource(source, fields.at('powerSource')));
  const id = nameIn(fields, 'id') ?? `power-${position}`;
  return {
    power: { id, type, domain, function: spell.function(name), action, ...readExtensions(fields, powerExtensions) },
    ...findUnknownMembers(fields, powerExtensions),
    written: fields.raw,
    sources: sources.length > 0 ? sources : [LAW],
  };
}

/** Separates the powers that grant something from those that do not. */
export function splitPowers(claimed: readonly ClaimedPower[]): { powers: Power[]; ignoredPowers?: IgnoredPower[] } {
  const powers = claimed.flatMap(({ power, unknownMembers }) => (unknownMembers ? [] : power));
  const ignoredPowers = claimed.flatMap(({ power, unknownMembers }) =>
    unknownMembers ? { ...power, unknownMembers } : [],
  );
  return ignoredPowers.length > 0 ? { powers, ignoredPowers } : { powers };
}

/** The distinct parent credentials that these powers name. */
export function parentsNamed(powers: readonly ClaimedPower[]): Set<string | undefined> {
  const parents = new Set<string | undefined>();
  for (const { sources } of powers) {
    for (const source of sources) if (source.kind === 'delegation') parents.add(source.evidence);
  }
  return parents;
}

export function readPowers(mandate: Fields, options: PowerOptions): WrittenPower[] {
  const written = listOf(mandate.needed('power'));
  const path = mandate.at('power');
  if (written.length > LIMITS.powers) throw new Refusal('too_large', `${path} has over ${LIMITS.powers} entries.`);
  // A power that is kept back only narrows the mandate. A digest inside one could hide its source or a limit.
  const powers = written.map((power, index) => {
    const position = issuedPosition(written, index);
    if (isIncompleteWithin(power)) throw withheld(`${path}[${position}]`);
    return readPower(new Fields(power, `${path}[${position}]`), position + 1, options);
  });
  if (powers.length === 0 && isIncomplete(written)) {
    throw new Refusal('malformed', `The SD-JWT withholds every power in ${path}, so the mandate allows nothing.`, {
      fix: 'Share at least one power. Some wallets cannot disclose the elements of a list: use another wallet, or have the credential issued with all its powers in one disclosure.',
    });
  }
  if (powers.length === 0) throw mandate.wrong('power', 'at least one power');

  const ids = new Set<string>();
  for (const { power } of powers) {
    if (ids.has(power.id)) {
      throw new Refusal('malformed', `Two powers have the id ${quote(power.id)}.`, {
        fix: 'Give each power an id of its own: audit records cite it.',
      });
    }
    ids.add(power.id);
  }
  if (parentsNamed(powers).size > LIMITS.parents) {
    throw new Refusal('too_large', `The powers come from over ${LIMITS.parents} parent credentials.`);
  }
  return powers;
}
