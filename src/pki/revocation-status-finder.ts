import { Refusal } from '../common/refusal.js';
import { getErrorMessage, quote } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { NO_AUTHORIZED_SIGNER_MESSAGE, findCrlSigners } from './crl-signers.js';
import { getStatusFromCrls, isDeltaForBase } from './crl-status.js';
import type { Crl } from './crl.js';
import { DerError } from './der.js';
import { EXTENSION_OID } from './extensions.js';
import { HedgedStatusLookup, type StatusLookupAttempt } from './hedged-lookup.js';
import { getStatusFromOcspResponse } from './ocsp-status.js';
import type { TrustAnchor, CertificationPath } from './paths.js';
import type { RevocationFetcher } from './revocation-fetcher.js';
import { unknownStatus, type RevocationQuery, type RevocationStatus } from './revocation-status.js';
import { getDistributionPoints, getDistributionPointUrls, getOcspUrls } from './revocation-urls.js';

const MAX_REVOCATION_URLS = 4;
// A certificate, the signer of its CRL, and the signer of that one's.
const MAX_CRL_SIGNER_DEPTH = 2;
const LOOKUP_TIMEOUT_MS = 7000;
export const NO_REVOCATION_URL_MESSAGE = 'it names no OCSP responder and no CRL over HTTP';
const DELTA_NEEDS_NEWER_BASE_MESSAGE = 'the delta CRL builds on a later CRL than the CA serves';

const limitUrls = (addresses: string[]): string[] => addresses.slice(0, MAX_REVOCATION_URLS);

const isExemptFromRevocationCheck = (certificate: Certificate): boolean =>
  !certificate.isCa &&
  !!(certificate.extension(EXTENSION_OID.noRevAvail) ?? certificate.extension(EXTENSION_OID.validityAssured));

/** One for each certificate on a path, from the signer upwards. */
export const buildRevocationQueries = (
  path: CertificationPath<TrustAnchor>,
  times: Pick<RevocationQuery, 'at' | 'now' | 'dependentCertificates' | 'onDocumentUsed'>,
): RevocationQuery[] =>
  path.certificates.map((certificate, index) => ({
    ...times,
    path,
    certificate,
    issuer: path.certificates[index + 1] ?? path.anchor.certificate,
  }));

/** Finds one certificate's status: in the local CRLs, then by OCSP, then in the CRLs that it names. */
export class RevocationStatusFinder {
  readonly #getLocalCrls: () => readonly Crl[];
  readonly #fetcher: RevocationFetcher;
  readonly #hedgedLookup: HedgedStatusLookup;

  constructor(getLocalCrls: () => readonly Crl[], fetcher: RevocationFetcher, patient: boolean) {
    this.#getLocalCrls = getLocalCrls;
    this.#fetcher = fetcher;
    this.#hedgedLookup = new HedgedStatusLookup(patient ? undefined : LOOKUP_TIMEOUT_MS);
  }

  async findStatus(inquiry: RevocationQuery): Promise<RevocationStatus> {
    const { certificate } = inquiry;
    const local = await this.#getStatusFromCrls(this.#getLocalCrls(), inquiry);
    if (local.kind !== 'unknown' && !(local.kind === 'good' && local.byOtherKey)) return local;
    if (isExemptFromRevocationCheck(certificate)) return { kind: 'exempt' };

    const responders = limitUrls(getOcspUrls(certificate));
    const attempts = [
      ...responders.map((url) => ({ url, run: () => this.#queryOcsp(url, inquiry) })),
      ...this.#buildCrlAttempts(inquiry),
    ];
    const fetched =
      attempts.length === 0
        ? unknownStatus(NO_REVOCATION_URL_MESSAGE)
        : await this.#hedgedLookup.firstKnownStatus(attempts);
    if (fetched.kind !== 'unknown') return fetched;
    return local.kind === 'unknown' ? unknownStatus(...local.why, ...fetched.why) : local;
  }

  async #queryOcsp(url: string, inquiry: RevocationQuery): Promise<RevocationStatus> {
    let answer;
    try {
      answer = await this.#fetcher.getOcspResponse(url, inquiry);
    } catch (error) {
      return unknownStatus(`the OCSP responder ${quote(url)} failed: ${getErrorMessage(error)}`);
    }
    const fault =
      answer.delegatedResponder && (await this.#findResponderRevocationIssue(answer.delegatedResponder, inquiry));
    if (fault) return unknownStatus(`the certificate of the OCSP responder ${fault}`);
    const status = getStatusFromOcspResponse(answer, inquiry);
    if (status.kind === 'good') inquiry.onDocumentUsed?.(answer.document);
    return status;
  }

  /** RFC 6960 §4.2.2.2.1. A responder cannot clear itself, so only CRLs count, and it passes if it names none. */
  async #findResponderRevocationIssue(certificate: Certificate, about: RevocationQuery): Promise<string | undefined> {
    const { certificates } = about.path;
    const path = {
      ...about.path,
      certificates: certificates.with(certificates.indexOf(about.certificate), certificate),
    };
    const inquiry = { ...about, certificate, path, dependentCertificates: [...about.dependentCertificates, about.certificate] };
    let status = await this.#getStatusFromCrls(this.#getLocalCrls(), inquiry);
    if (status.kind === 'unknown') {
      const attempts = certificate.extension(EXTENSION_OID.ocspNoCheck) ? [] : this.#buildCrlAttempts(inquiry);
      if (attempts.length === 0) return undefined;
      status = await this.#hedgedLookup.firstKnownStatus(attempts);
    }
    return status.kind === 'good' ? undefined : status.kind === 'revoked' ? 'is revoked' : 'cannot be checked';
  }

  /** Each adds a CRL to those before it, since one may cover only some reasons. */
  #buildCrlAttempts(inquiry: RevocationQuery): StatusLookupAttempt[] {
    const gathered: Crl[] = [];
    return limitUrls(
      getDistributionPointUrls(getDistributionPoints(inquiry.certificate, EXTENSION_OID.crlDistributionPoints)),
    ).map((url) => ({
      url,
      run: async () => {
        let crl, deltas;
        try {
          crl = await this.#fetcher.getCrl(url, inquiry);
          deltas = await this.#fetchDeltaCrls(crl, inquiry);
          if (deltas === DELTA_NEEDS_NEWER_BASE_MESSAGE) {
            crl = await this.#fetcher.getCrl(url, inquiry, { outdated: true });
            deltas = await this.#fetchDeltaCrls(crl, inquiry);
          }
        } catch (error) {
          return unknownStatus(`the CRL at ${quote(url)} cannot be used: ${getErrorMessage(error)}`);
        }
        if (typeof deltas === 'string') {
          // Without its delta a CRL can still prove a revocation, but not the absence of one.
          const alone = await this.#getStatusFromCrls([crl], inquiry);
          return alone.kind === 'revoked' ? alone : unknownStatus(deltas);
        }
        gathered.push(crl, ...deltas);
        return this.#getStatusFromCrls([...this.#getLocalCrls(), ...gathered], inquiry);
      },
    }));
  }

  /** The delta that the certificate or the CRL announces, if there is one, or why it cannot be had. */
  async #fetchDeltaCrls(base: Crl, inquiry: RevocationQuery): Promise<Crl[] | string> {
    let fault: string | undefined;
    const points = [...getDistributionPoints(inquiry.certificate, EXTENSION_OID.freshestCrl), ...base.deltaPoints];
    for (const url of limitUrls(getDistributionPointUrls(points))) {
      try {
        const delta = await this.#fetcher.getCrl(url, inquiry);
        if (isDeltaForBase(delta, base)) return [delta];
        if (delta.issuerAndScope !== base.issuerAndScope) throw new Error('it is for another CRL');
        // The complete CRL is at least as new.
        if (delta.thisUpdate <= base.thisUpdate) return [];
        return DELTA_NEEDS_NEWER_BASE_MESSAGE;
      } catch (error) {
        fault ??= `the delta CRL at ${quote(url)} cannot be used: ${getErrorMessage(error)}`;
      }
    }
    return fault ?? [];
  }

  async #getStatusFromCrls(crls: readonly Crl[], inquiry: RevocationQuery): Promise<RevocationStatus> {
    if (crls.length === 0) return unknownStatus();
    try {
      return await getStatusFromCrls(crls, inquiry, (crl) => this.#findUnrevokedCrlSigner(crl, inquiry));
    } catch (error) {
      if (!(error instanceof DerError)) throw error;
      return unknownStatus(`its entry in a CRL cannot be read: ${error.message}`);
    }
  }

  async #findUnrevokedCrlSigner(crl: Crl, inquiry: RevocationQuery): Promise<Certificate | string> {
    let fault = NO_AUTHORIZED_SIGNER_MESSAGE;
    for await (const { certificate, path } of findCrlSigners(crl, inquiry)) {
      if (!path || (await this.#isSignerPathUnrevoked(path, crl, inquiry))) return certificate;
      fault = `is signed by ${certificate.label}, which is revoked or cannot be checked`;
    }
    return fault;
  }

  /** Whether nothing is revoked on the path of a CRL's signer. */
  async #isSignerPathUnrevoked(
    path: CertificationPath<TrustAnchor>,
    crl: Crl,
    { certificate, at, now, dependentCertificates, onDocumentUsed }: RevocationQuery,
  ): Promise<boolean> {
    // A signer clears itself only where its CA sent enquiries about it to an indirect CRL of its own.
    if (path.certificates[0] === certificate) return crl.issuer.comparisonKey !== certificate.issuer.comparisonKey;
    const asking = [...dependentCertificates, certificate];
    if (dependentCertificates.length >= MAX_CRL_SIGNER_DEPTH || path.certificates.some((each) => asking.includes(each)))
      return false;
    try {
      const statuses = await Promise.all(
        buildRevocationQueries(path, { at, now, dependentCertificates: asking, onDocumentUsed }).map((i) =>
          this.findStatus(i),
        ),
      );
      return statuses.every(({ kind }) => kind === 'good' || kind === 'exempt');
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }
}
