import { Refusal } from '../common/refusal.js';
import { messageOf, quote } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { NO_SIGNER, signersOf } from './crl-signers.js';
import { addressesOf, pointsIn, respondersOf, statusFromCrls, updates } from './crl-status.js';
import type { Crl } from './crl.js';
import { DerError } from './der.js';
import { EXTENSION } from './extensions.js';
import { FirstAnswer, type Attempt } from './hedged-lookup.js';
import { statusFromAnswer } from './ocsp-status.js';
import type { Anchor, Path } from './paths.js';
import type { StatusDocuments } from './revocation-fetcher.js';
import { unknown, type Inquiry, type Status } from './revocation-status.js';

const MOST_ADDRESSES = 4;
// A certificate, the signer of its CRL, and the signer of that one's.
const MOST_WAITING = 2;
const PATIENCE_MS = 7000;
export const NO_SOURCE = 'it names no OCSP responder and no CRL over HTTP';
const LATER_BASE = 'the delta CRL builds on a later CRL than the CA serves';

const firstOf = (addresses: string[]): string[] => addresses.slice(0, MOST_ADDRESSES);

const isExempt = (certificate: Certificate): boolean =>
  !certificate.isCa &&
  !!(certificate.extension(EXTENSION.noRevAvail) ?? certificate.extension(EXTENSION.validityAssured));

/** One for each certificate on a path, from the signer upwards. */
export const inquiriesOn = (path: Path<Anchor>, times: Pick<Inquiry, 'at' | 'now' | 'waiting' | 'uses'>): Inquiry[] =>
  path.certificates.map((certificate, index) => ({
    ...times,
    path,
    certificate,
    issuer: path.certificates[index + 1] ?? path.anchor.certificate,
  }));

/** Finds one certificate's status: in the local CRLs, then by OCSP, then in the CRLs that it names. */
export class StatusFinder {
  readonly #local: () => readonly Crl[];
  readonly #documents: StatusDocuments;
  readonly #first: FirstAnswer;

  constructor(local: () => readonly Crl[], documents: StatusDocuments, patient: boolean) {
    this.#local = local;
    this.#documents = documents;
    this.#first = new FirstAnswer(patient ? undefined : PATIENCE_MS);
  }

  async statusOf(inquiry: Inquiry): Promise<Status> {
    const { certificate } = inquiry;
    const local = await this.#fromCrls(this.#local(), inquiry);
    if (local.kind !== 'unknown' && !(local.kind === 'good' && local.byOtherKey)) return local;
    if (isExempt(certificate)) return { kind: 'exempt' };

    const responders = firstOf(respondersOf(certificate));
    const attempts = [
      ...responders.map((url) => ({ url, ask: () => this.#byOcsp(url, inquiry) })),
      ...this.#crlAttempts(inquiry),
    ];
    const fetched = attempts.length === 0 ? unknown(NO_SOURCE) : await this.#first.of(attempts);
    if (fetched.kind !== 'unknown') return fetched;
    return local.kind === 'unknown' ? unknown(...local.why, ...fetched.why) : local;
  }

  async #byOcsp(url: string, inquiry: Inquiry): Promise<Status> {
    let answer;
    try {
      answer = await this.#documents.ocsp(url, inquiry);
    } catch (error) {
      return unknown(`the OCSP responder ${quote(url)} failed: ${messageOf(error)}`);
    }
    const fault = answer.delegate && (await this.#delegateFault(answer.delegate, inquiry));
    if (fault) return unknown(`the certificate of the OCSP responder ${fault}`);
    const status = statusFromAnswer(answer, inquiry);
    if (status.kind === 'good') inquiry.uses?.(answer.document);
    return status;
  }

  /** RFC 6960 §4.2.2.2.1. A responder cannot clear itself, so only CRLs count, and it passes if it names none. */
  async #delegateFault(certificate: Certificate, about: Inquiry): Promise<string | undefined> {
    const { certificates } = about.path;
    const path = {
      ...about.path,
      certificates: certificates.with(certificates.indexOf(about.certificate), certificate),
    };
    const inquiry = { ...about, certificate, path, waiting: [...about.waiting, about.certificate] };
    let status = await this.#fromCrls(this.#local(), inquiry);
    if (status.kind === 'unknown') {
      const attempts = certificate.extension(EXTENSION.ocspNoCheck) ? [] : this.#crlAttempts(inquiry);
      if (attempts.length === 0) return undefined;
      status = await this.#first.of(attempts);
    }
    return status.kind === 'good' ? undefined : status.kind === 'revoked' ? 'is revoked' : 'cannot be checked';
  }

  /** Each adds a CRL to those before it, since one may cover only some reasons. */
  #crlAttempts(inquiry: Inquiry): Attempt[] {
    const gathered: Crl[] = [];
    return firstOf(addressesOf(pointsIn(inquiry.certificate, EXTENSION.crlDistributionPoints))).map((url) => ({
      url,
      ask: async () => {
        let crl, deltas;
        try {
          crl = await this.#documents.crl(url, inquiry);
          deltas = await this.#deltasTo(crl, inquiry);
          if (deltas === LATER_BASE) {
            crl = await this.#documents.crl(url, inquiry, { outdated: true });
            deltas = await this.#deltasTo(crl, inquiry);
          }
        } catch (error) {
          return unknown(`the CRL at ${quote(url)} cannot be used: ${messageOf(error)}`);
        }
        if (typeof deltas === 'string') {
          // Without its delta a CRL can still prove a revocation, but not the absence of one.
          const alone = await this.#fromCrls([crl], inquiry);
          return alone.kind === 'revoked' ? alone : unknown(deltas);
        }
        gathered.push(crl, ...deltas);
        return this.#fromCrls([...this.#local(), ...gathered], inquiry);
      },
    }));
  }

  /** The delta that the certificate or the CRL announces, if there is one, or why it cannot be had. */
  async #deltasTo(base: Crl, inquiry: Inquiry): Promise<Crl[] | string> {
    let fault: string | undefined;
    const points = [...pointsIn(inquiry.certificate, EXTENSION.freshestCrl), ...base.deltaPoints];
    for (const url of firstOf(addressesOf(points))) {
      try {
        const delta = await this.#documents.crl(url, inquiry);
        if (updates(delta, base)) return [delta];
        if (delta.series !== base.series) throw new Error('it is for another CRL');
        // The complete CRL is at least as new.
        if (delta.thisUpdate <= base.thisUpdate) return [];
        return LATER_BASE;
      } catch (error) {
        fault ??= `the delta CRL at ${quote(url)} cannot be used: ${messageOf(error)}`;
      }
    }
    return fault ?? [];
  }

  async #fromCrls(crls: readonly Crl[], inquiry: Inquiry): Promise<Status> {
    if (crls.length === 0) return unknown();
    try {
      return await statusFromCrls(crls, inquiry, (crl) => this.#signerOf(crl, inquiry));
    } catch (error) {
      if (!(error instanceof DerError)) throw error;
      return unknown(`its entry in a CRL cannot be read: ${error.message}`);
    }
  }

  async #signerOf(crl: Crl, inquiry: Inquiry): Promise<Certificate | string> {
    let fault = NO_SIGNER;
    for await (const { certificate, path } of signersOf(crl, inquiry)) {
      if (!path || (await this.#isClear(path, crl, inquiry))) return certificate;
      fault = `is signed by ${certificate.label}, which is revoked or cannot be checked`;
    }
    return fault;
  }

  /** Whether nothing is revoked on the path of a CRL's signer. */
  async #isClear(path: Path<Anchor>, crl: Crl, { certificate, at, now, waiting, uses }: Inquiry): Promise<boolean> {
    // A signer clears itself only where its CA sent enquiries about it to an indirect CRL of its own.
    if (path.certificates[0] === certificate) return crl.issuer.key !== certificate.issuer.key;
    const asking = [...waiting, certificate];
    if (waiting.length >= MOST_WAITING || path.certificates.some((each) => asking.includes(each))) return false;
    try {
      const statuses = await Promise.all(
        inquiriesOn(path, { at, now, waiting: asking, uses }).map((i) => this.statusOf(i)),
      );
      return statuses.every(({ kind }) => kind === 'good' || kind === 'exempt');
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }
}
