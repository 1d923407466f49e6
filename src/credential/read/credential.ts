// Parses every supported variant of LEARCredential into one model (docs/mandate.md, section 2).
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';
import type { MandateAuthorityClaims, MandateKind } from '../../mandate/model.js';
import type { CredentialTrustOptions } from '../options.js';
import type { CredentialFormatHandler } from '../formats/handler.js';
import { CREDENTIAL_FORMAT_HANDLERS, type CredentialFormat, type UnverifiedCredentialToken } from '../formats/index.js';
import { readValidityPeriod, type ValidityPeriod } from './dates.js';
import type { WithheldClaimsAnalysis } from '../formats/sd-jwt-withheld-claims.js';
import { ClaimReader } from './claim-reader.js';
import { readHolderKeyClaims, type HolderKeyClaims } from './holder-keys.js';
import { getMandateeClaims, readIssuerIds, readMandatee, readMandator, readMandateParty } from './parties.js';
import type { ClaimedMandatee, ClaimWithPath } from './parties.js';
import { readPowers, type ClaimedPowerWithRawJson } from './powers.js';
import { readStatusEntries, type StatusEntry } from './status-entries.js';
import { readMandateKind } from './credential-kind.js';

/** The normalized claims of a credential, before they are checked. */
export interface ParsedCredential extends MandateAuthorityClaims {
  /** The credential's identifiers: its `id` and `jti` claims, or a digest of the credential if it has neither. */
  ids: [string, ...string[]];
  hasExplicitId: boolean;
  format: CredentialFormat;
  kind: MandateKind;
  types: string[];
  onlyAs: string[] | undefined;
  /**
   * The issuer identifiers from the `issuer` claim (or from `iss` if `issuer` is absent), and from `mandate.signer`.
   */
  issuers: ClaimWithPath<string | undefined>[];
  /** The JWT's `iss` claim, unless the claim is only an SD-JWT issuer's metadata URL. */
  iss: string | undefined;
  audience: unknown[] | undefined;
  mandatee: ClaimedMandatee;
  powers: ClaimedPowerWithRawJson[];
  keys: HolderKeyClaims;
  period: ValidityPeriod;
  issuedAt: number | undefined;
  status: StatusEntry[];
  withheld: WithheldClaimsAnalysis | undefined;
  document: JsonObject;
}

export type ReadCredentialOptions = Pick<
  CredentialTrustOptions,
  'defaultDomain' | 'powerExtensions' | 'extraTypes' | 'clientTypes'
>;

const READER_OPTIONS_ALLOWING_WITHHELD = { mayWithhold: true };

function findCredentialSubject(document: ClaimReader): ClaimReader | undefined {
  const subjectClaim = document.peek('credentialSubject');
  const subjects = isObject(subjectClaim)
    ? [subjectClaim]
    : document.getList('credentialSubject', INPUT_LIMITS.valuesInPower);
  if (subjects.length > 1) throw document.invalidClaimRefusal('credentialSubject', 'one subject');
  return subjects.length === 0
    ? undefined
    : new ClaimReader(subjects[0], document.pathTo('credentialSubject'), READER_OPTIONS_ALLOWING_WITHHELD);
}

function findMandateClaims(
  document: ClaimReader,
  subject: ClaimReader | undefined,
  handler: CredentialFormatHandler,
): ClaimReader {
  const [mandate, duplicate] = handler.listMandateCandidates(document, subject).filter((value) => value !== undefined);
  if (duplicate !== undefined) throw new Refusal('malformed', 'The credential holds more than one mandate.');
  return new ClaimReader(
    mandate ?? (subject ?? document).peekOrRefuseIfWithheld('mandate'),
    handler.mandatePath,
    READER_OPTIONS_ALLOWING_WITHHELD,
  );
}

function readCredentialIds(
  payload: ClaimReader,
  document: ClaimReader,
  { compact }: UnverifiedCredentialToken['jws'],
): ParsedCredential['ids'] {
  const ids = [document.getText('id'), payload.getText('jti')].filter((id) => id !== undefined);
  // Operators see and revoke the first id, so prefer an id that an SD-JWT holder cannot withhold.
  const [first, ...others] =
    document.isFromSdJwtDisclosure('id') && !payload.isFromSdJwtDisclosure('jti') ? ids.reverse() : ids;
  // The fallback id hashes only the header and payload, because anyone can turn an ECDSA signature into a second valid
  // signature.
  return [first ?? sha256Base64url(compact.slice(0, compact.lastIndexOf('.'))), ...others];
}

export function readCredentialClaims(
  token: UnverifiedCredentialToken,
  options: ReadCredentialOptions,
): ParsedCredential {
  const { format } = token;
  const handler = CREDENTIAL_FORMAT_HANDLERS[format];
  const payload = new ClaimReader(token.decodeClaims(), '', READER_OPTIONS_ALLOWING_WITHHELD);
  const document = payload.getPartlyDisclosedObject('vc') ?? payload;
  const envelopes = document === payload ? [payload] : [payload, document];

  const [typeClaims, typeField] = handler.locateTypes(payload, document);
  typeClaims.peekOrRefuseIfWithheld(typeField);
  const types = typeClaims.getList(typeField, INPUT_LIMITS.valuesInPower).filter((type) => typeof type === 'string');
  const { kind, onlyAs } = readMandateKind(types, typeClaims.pathTo(typeField), format, options);

  const subject = findCredentialSubject(document);
  const mandate = findMandateClaims(document, subject, handler);
  const mandatee = getMandateeClaims(mandate);
  // An `attester` claim that is not an object is treated as absent, which causes a rejection only if a power is
  // attested.
  const attester = isObject(mandate.peek('attester')) ? mandate.getPartlyDisclosedObject('attester') : undefined;
  const enclosing = subject ? [...envelopes, subject, mandate] : [...envelopes, mandate];
  const lifeSpans = enclosing.flatMap((claims) => claims.getObject('life_span') ?? []);
  const iss = payload.getText('iss');
  const issClaims = handler.isIssuerIdentifier(iss) ? [{ field: 'iss', value: iss }] : [];
  const issuer = readIssuerIds(document, 'issuer');
  // Withheld elements of `aud` are tolerated (RFC 9901 §9.7), because fewer audiences only restrict the credential
  // further.
  const [audience, iat] = [payload.peek('aud'), payload.get('iat')];
  return {
    ids: readCredentialIds(payload, document, token.jws),
    hasExplicitId: (document.getText('id') ?? payload.getText('jti')) !== undefined,
    format,
    kind,
    types,
    onlyAs,
    issuers: [...(issuer.length > 0 ? issuer : issClaims), ...readIssuerIds(mandate, 'signer')],
    iss: issClaims[0]?.value,
    audience: audience === undefined ? undefined : toArray(audience),
    mandator: readMandator(mandate),
    attester: attester && readMandateParty(attester),
    mandatee: readMandatee(mandatee),
    powers: readPowers(mandate, options),
    keys: readHolderKeyClaims(envelopes, subject, mandatee),
    period: readValidityPeriod([...enclosing, ...lifeSpans]),
    issuedAt: typeof iat === 'number' ? iat * 1000 : undefined,
    status: readStatusEntries(envelopes),
    withheld: handler.findWithheldClaims?.(payload, enclosing, mandatee),
    document: document.raw,
  };
}
