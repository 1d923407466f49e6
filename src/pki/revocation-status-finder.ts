import { Refusal } from '../common/refusal.js';
import { getErrorMessage, quoteUntrustedValue } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { UNAUTHORIZED_CRL_SIGNER_MESSAGE, findAuthorizedCrlSigners } from './crl-signers.js';
import { getStatusFromCrls, isDeltaCrlForBase } from './crl-status.js';
import type { Crl } from './crl.js';
import { DerError } from './der.js';
import { EXTENSION_OID } from './extensions.js';
import { HedgedRevocationLookup, type RevocationLookupAttempt } from './hedged-lookup.js';
import { getStatusFromOcspResponse } from './ocsp-status.js';
import type { TrustAnchor, CertificationPath } from './paths.js';
import type { RevocationFetcher } from './revocation-fetcher.js';
import { unknownRevocationStatus, type RevocationQuery, type RevocationStatus } from './revocation-status.js';
import { getDistributionPoints, getDistributionPointUrls, getOcspUrls } from './revocation-urls.js';

const MAX_REVOCATION_URLS = 4;
// Limits recursion to three checks: the certificate, the signer of its CRL, and the signer of that signer's CRL.
const MAX_CRL_SIGNER_DEPTH = 2;
const REVOCATION_LOOKUP_TIMEOUT_MS = 7000;
export const NO_REVOCATION_URL_MESSAGE = 'it names no OCSP responder and no CRL over HTTP';
const DELTA_NEEDS_NEWER_BASE_MESSAGE = 'the delta CRL builds on a later CRL than the CA serves';

const takeFirstRevocationUrls = (urls: string[]): string[] => urls.slice(0, MAX_REVOCATION_URLS);

const isNoRevAvailOrValidityAssuredLeaf = (certificate: Certificate): boolean =>
  !certificate.isCa &&
  !!(certificate.extension(EXTENSION_OID.noRevAvail) ?? certificate.extension(EXTENSION_OID.validityAssured));

/** Builds one revocation query for each certificate on a path, from the signer upwards. */
export const buildRevocationQueries = (
  path: CertificationPath<TrustAnchor>,
  context: Pick<RevocationQuery, 'at' | 'now' | 'dependentCertificates' | 'onDocumentUsed'>,
): RevocationQuery[] =>
  path.certificates.map((certificate, index) => ({
    ...context,
    path,
    certificate,
    issuer: path.certificates[index + 1] ?? path.anchor.certificate,
  }));

/**
 * Finds a certificate's revocation status by trying local CRL files, then OCSP, then the certificate's CRL distribution
 * points.
 */
export class RevocationStatusFinder {
  readonly #getLocalCrls: () => readonly Crl[];
  readonly #fetcher: RevocationFetcher;
  readonly #hedgedLookup: HedgedRevocationLookup;

  constructor(getLocalCrls: () => readonly Crl[], fetcher: RevocationFetcher, patient: boolean) {
    this.#getLocalCrls = getLocalCrls;
    this.#fetcher = fetcher;
    this.#hedgedLookup = new HedgedRevocationLookup(patient ? undefined : REVOCATION_LOOKUP_TIMEOUT_MS);
  }

  async findStatus(query: RevocationQuery): Promise<RevocationStatus> {
    const { certificate } = query;
    const local = await this.#getStatusFromCrls(this.#getLocalCrls(), query);
    if (local.kind !== 'unknown' && !(local.kind === 'good' && local.byOtherKey)) return local;
    if (isNoRevAvailOrValidityAssuredLeaf(certificate)) return { kind: 'exempt' };

    const responders = takeFirstRevocationUrls(getOcspUrls(certificate));
    const attempts = [
      ...responders.map((url) => ({ url, run: () => this.#queryOcsp(url, query) })),
      ...this.#buildLookupAttemptPerCrlUrl(query),
    ];
    const fetched =
      attempts.length === 0
        ? unknownRevocationStatus(NO_REVOCATION_URL_MESSAGE)
        : await this.#hedgedLookup.firstKnownStatus(attempts);
    if (fetched.kind !== 'unknown') return fetched;
    return local.kind === 'unknown' ? unknownRevocationStatus(...local.why, ...fetched.why) : local;
  }

  async #queryOcsp(url: string, query: RevocationQuery): Promise<RevocationStatus> {
    let response;
    try {
      response = await this.#fetcher.getOcspResponse(url, query);
    } catch (error) {
      return unknownRevocationStatus(
        `the OCSP responder ${quoteUntrustedValue(url)} failed: ${getErrorMessage(error)}`,
      );
    }
    const issue =
      response.delegatedResponder && (await this.#findResponderRevocationIssue(response.delegatedResponder, query));
    if (issue) return unknownRevocationStatus(`the certificate of the OCSP responder ${issue}`);
    const status = getStatusFromOcspResponse(response, query);
    if (status.kind === 'good') query.onDocumentUsed?.(response.document);
    return status;
  }

  /**
   * Checks a delegated OCSP responder's own certificate for revocation (RFC 6960 §4.2.2.2.1). Only CRLs are used,
   * because a responder cannot report on itself. A responder certificate that names no CRL passes.
   */
  async #findResponderRevocationIssue(
    certificate: Certificate,
    originalQuery: RevocationQuery,
  ): Promise<string | undefined> {
    const { certificates } = originalQuery.path;
    const path = {
      ...originalQuery.path,
      certificates: certificates.with(certificates.indexOf(originalQuery.certificate), certificate),
    };
    const query = {
      ...originalQuery,
      certificate,
      path,
      dependentCertificates: [...originalQuery.dependentCertificates, originalQuery.certificate],
    };
    let status = await this.#getStatusFromCrls(this.#getLocalCrls(), query);
    if (status.kind === 'unknown') {
      const attempts = certificate.extension(EXTENSION_OID.ocspNoCheck) ? [] : this.#buildLookupAttemptPerCrlUrl(query);
      if (attempts.length === 0) return undefined;
      status = await this.#hedgedLookup.firstKnownStatus(attempts);
    }
    return status.kind === 'good' ? undefined : status.kind === 'revoked' ? 'is revoked' : 'cannot be checked';
  }

  /**
   * Builds one lookup attempt per CRL URL. Each attempt also uses the CRLs of earlier attempts, because one CRL may
   * cover only some revocation reasons.
   */
  #buildLookupAttemptPerCrlUrl(query: RevocationQuery): RevocationLookupAttempt[] {
    const fetchedCrls: Crl[] = [];
    return takeFirstRevocationUrls(
      getDistributionPointUrls(getDistributionPoints(query.certificate, EXTENSION_OID.crlDistributionPoints)),
    ).map((url) => ({
      url,
      run: async () => {
        let crl, deltas;
        try {
          crl = await this.#fetcher.getCrl(url, query);
          deltas = await this.#fetchDeltaCrls(crl, query);
          if (deltas === DELTA_NEEDS_NEWER_BASE_MESSAGE) {
            crl = await this.#fetcher.getCrl(url, query, { outdated: true });
            deltas = await this.#fetchDeltaCrls(crl, query);
          }
        } catch (error) {
          return unknownRevocationStatus(
            `the CRL at ${quoteUntrustedValue(url)} cannot be used: ${getErrorMessage(error)}`,
          );
        }
        if (typeof deltas === 'string') {
          // If the delta CRL is unavailable, the base CRL can still prove that a certificate is revoked, but not that
          // it is good.
          const baseOnlyStatus = await this.#getStatusFromCrls([crl], query);
          return baseOnlyStatus.kind === 'revoked' ? baseOnlyStatus : unknownRevocationStatus(deltas);
        }
        fetchedCrls.push(crl, ...deltas);
        return this.#getStatusFromCrls([...this.#getLocalCrls(), ...fetchedCrls], query);
      },
    }));
  }

  /**
   * Fetches the delta CRL that the certificate or the base CRL names. Returns an empty array if no delta is needed, or
   * an error message if the delta is unavailable.
   */
  async #fetchDeltaCrls(base: Crl, query: RevocationQuery): Promise<Crl[] | string> {
    let issue: string | undefined;
    const points = [...getDistributionPoints(query.certificate, EXTENSION_OID.freshestCrl), ...base.deltaPoints];
    for (const url of takeFirstRevocationUrls(getDistributionPointUrls(points))) {
      try {
        const delta = await this.#fetcher.getCrl(url, query);
        if (isDeltaCrlForBase(delta, base)) return [delta];
        if (delta.issuerAndScope !== base.issuerAndScope) throw new Error('it is for another CRL');
        // The delta CRL is not needed, because the complete CRL is at least as new.
        if (delta.thisUpdate <= base.thisUpdate) return [];
        return DELTA_NEEDS_NEWER_BASE_MESSAGE;
      } catch (error) {
        issue ??= `the delta CRL at ${quoteUntrustedValue(url)} cannot be used: ${getErrorMessage(error)}`;
      }
    }
    return issue ?? [];
  }

  async #getStatusFromCrls(crls: readonly Crl[], query: RevocationQuery): Promise<RevocationStatus> {
    if (crls.length === 0) return unknownRevocationStatus();
    try {
      return await getStatusFromCrls(crls, query, (crl) => this.#findUnrevokedCrlSigner(crl, query));
    } catch (error) {
      if (!(error instanceof DerError)) throw error;
      return unknownRevocationStatus(`its entry in a CRL cannot be read: ${error.message}`);
    }
  }

  async #findUnrevokedCrlSigner(crl: Crl, query: RevocationQuery): Promise<Certificate | string> {
    let issue = UNAUTHORIZED_CRL_SIGNER_MESSAGE;
    for await (const { certificate, path } of findAuthorizedCrlSigners(crl, query)) {
      if (!path || (await this.#isCrlSignerPathUnrevoked(path, crl, query))) return certificate;
      issue = `is signed by ${certificate.label}, which is revoked or cannot be checked`;
    }
    return issue;
  }

  /**
   * True if every certificate on the path of a CRL's signer is known not to be revoked, or is exempt from the check.
   */
  async #isCrlSignerPathUnrevoked(
    path: CertificationPath<TrustAnchor>,
    crl: Crl,
    { certificate, at, now, dependentCertificates, onDocumentUsed }: RevocationQuery,
  ): Promise<boolean> {
    // A CRL signer may report on its own certificate only if its CA delegated that certificate's status to the signer's
    // indirect CRL.
    if (path.certificates[0] === certificate) return crl.issuer.comparisonKey !== certificate.issuer.comparisonKey;
    const inProgress = [...dependentCertificates, certificate];
    if (
      dependentCertificates.length >= MAX_CRL_SIGNER_DEPTH ||
      path.certificates.some((pathCertificate) => inProgress.includes(pathCertificate))
    ) {
      return false;
    }
    try {
      const statuses = await Promise.all(
        buildRevocationQueries(path, { at, now, dependentCertificates: inProgress, onDocumentUsed }).map(
          (signerQuery) => this.findStatus(signerQuery),
        ),
      );
      return statuses.every(({ kind }) => kind === 'good' || kind === 'exempt');
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }
}
