// Describes each CRL, OCSP response and status list used in checking a receipt, and whether its own signature or only
// the gateway's signature supports it.
import { isoTime, CLOCK_SKEW_LEEWAY_SECONDS } from '../common/clock.js';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { decodeText, tryParseUrl, quoteUntrustedValue } from '../common/text.js';
import type { StatusListEvidence } from '../credential/verdict.js';
import { parseJwsWithoutDecodingPayload, decodeJwsPayload } from '../jws/compact.js';
import type { RevocationEvidence } from './evidence.js';
import type { DigestOnlyStatusEvidence, ReceiptCredentialCheckResult } from './reverify.js';
import type { ReceiptSource } from './verdict.js';

const EVIDENCE_KIND_LABELS = { crl: 'CRL', ocsp: 'OCSP answer', 'status-list': 'status list' };
const PROVED_BY_SIGNATURE_TEXT = 'Proved by its own signature';
const VOUCHED_BY_GATEWAY_TEXT = "Only the gateway's seal vouches";

/**
 * Describes how the date of a CRL, OCSP response or status list relates to the receipt's time. The document proves the
 * status only as of its own date.
 */
function describeEvidenceDateVersusReceipt(date: number, at: number): string {
  if (Number.isNaN(date)) return ' It has no date, so only the gateway says that it was current.';
  if (Math.abs(date - at) <= CLOCK_SKEW_LEEWAY_SECONDS * 1000) return ` It is of ${isoTime(date)}.`;
  return date < at
    ? ` It is of ${isoTime(date)}, and only the gateway says that there was no later one.`
    : ` It is of ${isoTime(date)}, after the act, so it would not show a suspension that had been lifted by then.`;
}

function describeRevocationEvidence({ document, about }: RevocationEvidence, at: number): ReceiptSource {
  const { kind } = document;
  const date = kind === 'crl' ? document.crl.thisUpdate : document.thisUpdate;
  const certificateLabels = [...about].map(({ label }) => label).join(' and ');
  const detail = `${PROVED_BY_SIGNATURE_TEXT}: the ${EVIDENCE_KIND_LABELS[kind]} on which the status of ${certificateLabels} rests.${describeEvidenceDateVersusReceipt(date, at)}`;
  return { kind, provedBy: 'source', detail };
}

/**
 * True if a signed status list contains its own URL. At login, fetching the list ties it to the URL; in a receipt, a
 * list without its URL could have been swapped for another list from the same issuer.
 */
function statusListContainsOwnUrl(claims: JsonObject, url: string): boolean {
  const document = isObject(claims.vc) ? claims.vc : claims;
  const [subject] = toArray(document.credentialSubject);
  const normalizeUrl = (name: unknown): unknown => typeof name === 'string' && tryParseUrl(name)?.href.split('#')[0];
  const names = [claims.sub, claims.jti, document.id, isObject(subject) && subject.id];
  return names.map(normalizeUrl).includes(normalizeUrl(url));
}

function describeStatusListEvidence({ url, format, body, validFrom }: StatusListEvidence, at: number): ReceiptSource {
  const kind = 'status-list';
  const list = `the status list ${quoteUntrustedValue(url)}`;
  if (format === 'plain') {
    return { kind, provedBy: 'gateway', detail: `${VOUCHED_BY_GATEWAY_TEXT} for ${list}, which nobody signs.` };
  }
  const claims = decodeJwsPayload(
    parseJwsWithoutDecodingPayload(decodeText(body).trim(), 'The list'),
    'The list',
    Infinity,
  );
  const date = new Date(typeof claims.iat === 'number' ? claims.iat * 1000 : (validFrom ?? NaN)).getTime();
  if (statusListContainsOwnUrl(claims, url)) {
    return {
      kind,
      provedBy: 'source',
      detail: `${PROVED_BY_SIGNATURE_TEXT}: ${list}.${describeEvidenceDateVersusReceipt(date, at)}`,
    };
  }
  const detail = `${VOUCHED_BY_GATEWAY_TEXT} that this is ${list}: its issuer signed it, but it does not name that address.`;
  return { kind, provedBy: 'gateway', detail: detail + describeEvidenceDateVersusReceipt(date, at) };
}

function describeOmittedEvidence([about, { kind, bytes, sha256 }]: [string, DigestOnlyStatusEvidence]): ReceiptSource {
  const why = `It says that the ${EVIDENCE_KIND_LABELS[kind]} was too large to keep: ${bytes} bytes, SHA-256 ${sha256}`;
  return { kind, provedBy: 'gateway', detail: `${VOUCHED_BY_GATEWAY_TEXT} for the status of ${about}. ${why}.` };
}

export const describeReceiptStatusEvidence = (
  { evidence, omittedEvidence }: ReceiptCredentialCheckResult,
  at: number,
): ReceiptSource[] => [
  ...[...evidence.revocationDocuments.values()].map((item) => describeRevocationEvidence(item, at)),
  ...[...evidence.statusLists.values()].map((item) => describeStatusListEvidence(item, at)),
  ...[...omittedEvidence].map(describeOmittedEvidence),
];
