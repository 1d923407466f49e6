// Every shape of LEARCredential becomes one model here: docs/mandate.md, section 2.
import { isObject, listOf, type JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { digest } from '../../common/secrets.js';
import { isHttpUrl } from '../../common/text.js';
import type { Mandate, MandateKind } from '../../mandate/model.js';
import type { CredentialTrustOptions } from '../options.js';
import { claimsOf, type Token } from '../formats/credential-token.js';
import type { CredentialFormat } from '../verdict.js';
import { readPeriod, type Period } from './dates.js';
import { withheldIn, type Withheld } from '../formats/sd-jwt-withheld-claims.js';
import { Fields } from './claim-reader.js';
import { readKeys, type KeyClaims } from './holder-keys.js';
import { mandateeFields, namesOf, readMandatee, readMandator, readParty } from './parties.js';
import type { ClaimedMandatee, Stated } from './parties.js';
import { readPowers, type WrittenPower } from './powers.js';
import { readStatusEntries, type StatusEntry } from './status-entries.js';
import { readKind } from './credential-kind.js';

/** What a credential claims. */
export interface Credential extends Mandate {
  /** Each id that it goes by: `id`, `jti`, or else a digest. */
  ids: [string, ...string[]];
  showsId: boolean;
  format: CredentialFormat;
  kind: MandateKind;
  types: string[];
  onlyAs: string[] | undefined;
  /** The names in `issuer`, or else in `iss`, and those in `mandate.signer`. */
  issuers: Stated<string | undefined>[];
  /** Where it is meant to name the issuer. */
  iss: string | undefined;
  audience: unknown[] | undefined;
  mandatee: ClaimedMandatee;
  powers: WrittenPower[];
  keys: KeyClaims;
  period: Period;
  issuedAt: number | undefined;
  status: StatusEntry[];
  withheld: Withheld | undefined;
  document: JsonObject;
}

export type ReadOptions = Pick<
  CredentialTrustOptions,
  'defaultDomain' | 'powerExtensions' | 'extraTypes' | 'clientTypes'
>;

const PARTIAL = { mayWithhold: true };

function subjectOf(document: Fields): Fields | undefined {
  const written = document.peek('credentialSubject');
  const subjects = isObject(written) ? [written] : document.list('credentialSubject', LIMITS.valuesInPower);
  if (subjects.length > 1) throw document.wrong('credentialSubject', 'one subject');
  return subjects.length === 0 ? undefined : new Fields(subjects[0], document.at('credentialSubject'), PARTIAL);
}

/** An SD-JWT has no credentialSubject: its mandate, or even the mandate's parts, are at the top. */
function mandateOf(document: Fields, subject: Fields | undefined, format: CredentialFormat): Fields {
  const atTop = format === 'dc+sd-jwt';
  const places = [subject?.peek('mandate'), atTop ? document.peek('mandate') : undefined];
  if (atTop && document.peek('mandator') !== undefined) places.push(document.raw);
  const [mandate, another] = places.filter((place) => place !== undefined);
  if (another !== undefined) throw new Refusal('malformed', 'The credential holds more than one mandate.');
  const path = atTop ? 'mandate' : 'credentialSubject.mandate';
  return new Fields(mandate ?? (subject ?? document).needed('mandate'), path, PARTIAL);
}

function idsOf(payload: Fields, document: Fields, { compact }: Token['jws']): Credential['ids'] {
  const ids = [document.text('id'), payload.text('jti')].filter((id) => id !== undefined);
  // The first is the one that operators see and revoke, so it should be one that the holder cannot withhold.
  const [first, ...others] = document.isDisclosed('id') && !payload.isDisclosed('jti') ? ids.reverse() : ids;
  // The signature is left out, since anyone can turn an ECDSA signature into a second valid one.
  return [first ?? digest(compact.slice(0, compact.lastIndexOf('.'))), ...others];
}

/** In an SD-JWT VC the certificate names the issuer, and `iss` is at most the address of its metadata. */
const namesNoIssuer = (iss: string | undefined, format: CredentialFormat): boolean =>
  format === 'dc+sd-jwt' && (iss === undefined || (/^https:/i.test(iss) && isHttpUrl(iss)));

export function readCredential(token: Token, options: ReadOptions): Credential {
  const { format } = token;
  const payload = new Fields(claimsOf(token), '', PARTIAL);
  const document = payload.partial('vc') ?? payload;
  const envelopes = document === payload ? [payload] : [payload, document];

  const [typed, typeField] = format === 'dc+sd-jwt' ? [payload, 'vct'] : [document, 'type'];
  typed.needed(typeField);
  const types = typed.list(typeField, LIMITS.valuesInPower).filter((type) => typeof type === 'string');
  const { kind, onlyAs } = readKind(types, typed.at(typeField), format, options);

  const subject = subjectOf(document);
  const mandate = mandateOf(document, subject, format);
  const mandatee = mandateeFields(mandate);
  // One that is no object names nobody, which only an attested power holds against it.
  const attester = isObject(mandate.peek('attester')) ? mandate.partial('attester') : undefined;
  const dated = subject ? [...envelopes, subject, mandate] : [...envelopes, mandate];
  const lifeSpans = dated.flatMap((place) => place.object('life_span') ?? []);
  const iss = payload.text('iss');
  const stated = namesNoIssuer(iss, format) ? [] : [{ field: 'iss', value: iss }];
  const issuer = namesOf(document, 'issuer');
  // RFC 9901 §9.7 lets single audiences be withheld, which only narrows the credential.
  const [audience, iat] = [payload.peek('aud'), payload.get('iat')];
  return {
    ids: idsOf(payload, document, token.jws),
    showsId: (document.text('id') ?? payload.text('jti')) !== undefined,
    format,
    kind,
    types,
    onlyAs,
    issuers: [...(issuer.length > 0 ? issuer : stated), ...namesOf(mandate, 'signer')],
    iss: stated[0]?.value,
    audience: audience === undefined ? undefined : listOf(audience),
    mandator: readMandator(mandate),
    attester: attester && readParty(attester),
    mandatee: readMandatee(mandatee),
    powers: readPowers(mandate, options),
    keys: readKeys(envelopes, subject, mandatee),
    period: readPeriod([...dated, ...lifeSpans]),
    issuedAt: typeof iat === 'number' ? iat * 1000 : undefined,
    status: readStatusEntries(envelopes),
    withheld: format === 'dc+sd-jwt' ? withheldIn(payload, dated, mandatee) : undefined,
    document: document.raw,
  };
}
