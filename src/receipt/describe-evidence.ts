// Says, for each statement on revocation that a replayed verdict rests on, whose signature proves it.
import { isoTime, LEEWAY_SECONDS } from '../common/clock.js';
import { isObject, listOf, type JsonObject } from '../common/json.js';
import { decodeText, parseUrl, quote } from '../common/text.js';
import type { UsedList } from '../credential/verdict.js';
import { parseSigned, payloadOf } from '../jws/compact.js';
import type { UsedDocument } from './evidence.js';
import type { LeftOut, Replayed } from './reverify.js';
import type { ReceiptSource } from './verdict.js';

const NAMES = { crl: 'CRL', ocsp: 'OCSP answer', 'status-list': 'status list' };
const OWN = 'Proved by its own signature';
const OURS = "Only the gateway's seal vouches";

/** A signature proves a source as of its own date, which is not the act's. */
function asOf(date: number, at: number): string {
  if (Number.isNaN(date)) return ' It has no date, so only the gateway says that it was current.';
  if (Math.abs(date - at) <= LEEWAY_SECONDS * 1000) return ` It is of ${isoTime(date)}.`;
  return date < at
    ? ` It is of ${isoTime(date)}, and only the gateway says that there was no later one.`
    : ` It is of ${isoTime(date)}, after the act, so it would not show a suspension that had been lifted by then.`;
}

function ofCertificates({ document, about }: UsedDocument, at: number): ReceiptSource {
  const { kind } = document;
  const date = kind === 'crl' ? document.crl.thisUpdate : document.thisUpdate;
  const cleared = [...about].map(({ label }) => label).join(' and ');
  const detail = `${OWN}: the ${NAMES[kind]} on which the status of ${cleared} rests.${asOf(date, at)}`;
  return { kind, provedBy: 'source', detail };
}

/** At a login the fetch ties a list to its address. In a receipt, any other list of that issuer could stand in. */
function namesAddress(claims: JsonObject, url: string): boolean {
  const document = isObject(claims.vc) ? claims.vc : claims;
  const [subject] = listOf(document.credentialSubject);
  const addressIn = (name: unknown): unknown => typeof name === 'string' && parseUrl(name)?.href.split('#')[0];
  const names = [claims.sub, claims.jti, document.id, isObject(subject) && subject.id];
  return names.map(addressIn).includes(addressIn(url));
}

function ofList({ url, format, body, validFrom }: UsedList, at: number): ReceiptSource {
  const kind = 'status-list';
  const list = `the status list ${quote(url)}`;
  if (format === 'plain') return { kind, provedBy: 'gateway', detail: `${OURS} for ${list}, which nobody signs.` };
  const claims = payloadOf(parseSigned(decodeText(body).trim(), 'The list'), 'The list', Infinity);
  const date = new Date(typeof claims.iat === 'number' ? claims.iat * 1000 : (validFrom ?? NaN)).getTime();
  if (namesAddress(claims, url)) return { kind, provedBy: 'source', detail: `${OWN}: ${list}.${asOf(date, at)}` };
  const detail = `${OURS} that this is ${list}: its issuer signed it, but it does not name that address.`;
  return { kind, provedBy: 'gateway', detail: detail + asOf(date, at) };
}

function ofLeftOut([about, { kind, bytes, sha256 }]: [string, LeftOut]): ReceiptSource {
  const why = `It says that the ${NAMES[kind]} was too large to keep: ${bytes} bytes, SHA-256 ${sha256}`;
  return { kind, provedBy: 'gateway', detail: `${OURS} for the status of ${about}. ${why}.` };
}

export const sourcesOf = ({ evidence, leftOut }: Replayed, at: number): ReceiptSource[] => [
  ...[...evidence.documents.values()].map((each) => ofCertificates(each, at)),
  ...[...evidence.lists.values()].map((each) => ofList(each, at)),
  ...[...leftOut].map(ofLeftOut),
];
