// Verifies a receipt's credential again as of the receipt's time, using the documents embedded in the receipt instead
// of the network.
import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { getErrorMessage, quoteUntrustedValue } from '../common/text.js';
import type { CredentialTrustOptions } from '../credential/options.js';
import { STATUS_LIST_ACCEPT_HEADERS } from '../credential/status/list-cache.js';
import type { Verdict } from '../credential/verdict.js';
import { createCredentialVerifier } from '../credential/verifier.js';
import type { SignerTrustWithLifecycle } from '../eidas/signer-trust.js';
import { OutboundError, type OutboundFetch, type OutboundRequest } from '../http/outbound.js';
import { Certificate } from '../pki/certificate.js';
import type { Crl } from '../pki/crl.js';
import { readCrls } from '../pki/files.js';
import type { RevocationQuery, RevocationStatus } from '../pki/revocation-status.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import { CollectedVerificationEvidence } from './evidence.js';
import type { ReceiptStatusEvidence, ReceiptPayload } from './format.js';

export type DigestOnlyStatusEvidence = Extract<ReceiptStatusEvidence, { sha256: string }>;

export interface ReceiptCredentialCheckResult {
  verdict: Verdict;
  /** The certificate paths, revocation documents and status lists that the verification used. */
  evidence: CollectedVerificationEvidence;
  /**
   * Status documents that the verification needed, but for which the receipt holds only a digest. Each key describes
   * what the document covers.
   */
  omittedEvidence: Map<string, DigestOnlyStatusEvidence>;
  /** Certificates that were revoked after the receipt's time, each with its revocation time. */
  revokedLater: Map<Certificate, string>;
  /** Values of a credential's `aud` claim for which only the receipt itself states that they identify the gateway. */
  unprovenAudiences: string[];
  /**
   * The verdict when the caller's `trust.revokedCredentials` list is applied too. Set only if that list is configured
   * and the credential is otherwise valid.
   */
  operatorListVerdict: Verdict | undefined;
}

// A receipt may declare only key-based client ids as additional audiences: a gateway can have several keys and
// certificates, but only one URL.
const KEY_BASED_CLIENT_ID_PATTERN = /^((decentralized_identifier:)?did:key|x509_hash):/;

const isDigestOnlyStatusEvidence = (source: ReceiptStatusEvidence): source is DigestOnlyStatusEvidence =>
  !('content' in source);

function evidenceAnswersOutboundRequest(
  source: ReceiptStatusEvidence,
  { purpose, url, body, accept }: OutboundRequest,
): boolean {
  if (source.kind === 'crl' || source.kind !== purpose || source.url !== url) return false;
  if (source.kind === 'status-list') {
    return source.format === undefined || STATUS_LIST_ACCEPT_HEADERS[source.format] === accept;
  }
  return Buffer.from(source.request, 'base64').equals(body?.bytes ?? Buffer.alloc(0));
}

const createOfflineFetchFromReceipt =
  ({ sources }: ReceiptPayload): OutboundFetch =>
  (request) => {
    const source = sources.find((candidate) => evidenceAnswersOutboundRequest(candidate, request));
    if (!source || isDigestOnlyStatusEvidence(source)) {
      return Promise.reject(new OutboundError('the receipt does not hold it'));
    }
    return Promise.resolve({
      body: Buffer.from(source.content, 'base64'),
      contentType: undefined,
      maxAgeSeconds: undefined,
    });
  };

async function readCrlsEmbeddedInReceipt({ sources }: ReceiptPayload): Promise<Crl[]> {
  const embeddedCrls = sources.flatMap((source) =>
    source.kind === 'crl' && !isDigestOnlyStatusEvidence(source) ? source.content : [],
  );
  try {
    return (await Promise.all(embeddedCrls.map((content) => readCrls(Buffer.from(content, 'base64'))))).flat();
  } catch (cause) {
    throw new Refusal('malformed', `A CRL in the receipt cannot be read: ${getErrorMessage(cause)}.`, { cause });
  }
}

/**
 * Looks up a signer's intermediate CA certificates in the receipt, since the gateway may have fetched a CA that `x5c`
 * lacks. They are used only for path building, never as trust anchors.
 */
const createIntermediateCaLookup =
  ({ paths }: ReceiptPayload) =>
  (signer: Certificate | undefined): Certificate[] => {
    const path = paths.find(({ certificates }) => certificates[0] === signer?.der.toString('base64'));
    return (path?.certificates ?? []).slice(1).map((text) => Certificate.fromBase64(text));
  };

/** Lists the gateway's identifiers that can be derived from the receipt's signed fields and its request object. */
const listGatewayAudiences = ({ iss, sealed_by: did }: ReceiptPayload, clientId: string): string[] => [
  iss,
  did,
  `decentralized_identifier:${did}`,
  `x509_san_dns:${new URL(iss).hostname}`,
  clientId,
];

export async function verifyCredentialAtReceiptTime(
  receipt: ReceiptPayload,
  { credential, clientId }: { credential: string; clientId: string },
  context: { trust: CredentialTrustOptions; signers: SignerTrustWithLifecycle },
): Promise<ReceiptCredentialCheckResult> {
  const at = Date.parse(receipt.at);
  const omittedSources = receipt.sources.filter(isDigestOnlyStatusEvidence);
  const omittedEvidence = new Map<string, DigestOnlyStatusEvidence>();
  const revokedLater = new Map<Certificate, string>();

  function overrideStatus({ certificate }: RevocationQuery, status: RevocationStatus): RevocationStatus {
    if (status.kind === 'revoked' && status.revokedAt > at) {
      revokedLater.set(certificate, isoTime(status.revokedAt));
      return { kind: 'good', source: status.source, until: at };
    }
    const source = omittedSources.find(
      (candidate) => candidate.kind !== 'status-list' && candidate.certificates.includes(certificate.fingerprint),
    );
    if (status.kind !== 'unknown' || !source) return status;
    omittedEvidence.set(`certificate ${certificate.label}`, source);
    return { kind: 'good', source: 'the word of the gateway', until: at };
  }

  function shouldSkipStatusList({ url, format }: { url: string; format: string }): boolean {
    const source = receipt.sources.find(
      (candidate) =>
        candidate.kind === 'status-list' && candidate.url === url && (candidate.format ?? format) === format,
    );
    if (!source || !isDigestOnlyStatusEvidence(source)) return false;
    omittedEvidence.set(`the credentials on ${quoteUntrustedValue(url)}`, source);
    return true;
  }

  const outbound = createOfflineFetchFromReceipt(receipt);
  const signers = context.signers.withArchivedEvidence({
    outbound,
    crls: await readCrlsEmbeddedInReceipt(receipt),
    overrideStatus,
    getIntermediateCas: createIntermediateCaLookup(receipt),
  });
  const provenAudiences = [...(context.trust.audiences ?? []), ...listGatewayAudiences(receipt, clientId)];
  const audiences = [
    ...provenAudiences,
    ...(receipt.audiences ?? []).filter((name) => KEY_BASED_CLIENT_ID_PATTERN.test(name)),
  ];
  // The operator's lists of revoked credentials and participants are undated, so they cannot show what was true at the
  // receipt's time, and do not affect the verdict.
  const { revokedCredentials } = context.trust;
  const trust = { ...context.trust, audiences, revokedCredentials: undefined, participants: undefined };
  const deps = { signers, outbound, now: () => at, telemetry: NOOP_TELEMETRY, shouldSkipStatusList };
  const evidence = new CollectedVerificationEvidence();
  const verdict = await createCredentialVerifier(trust, deps).verify(credential, { witness: evidence });
  const operatorListVerdict =
    verdict.valid && revokedCredentials
      ? await createCredentialVerifier({ ...trust, status: 'off', revokedCredentials }, deps).verify(credential)
      : undefined;
  const unprovenAudiences = [...evidence.audiences].filter((name) => !provenAudiences.includes(name));
  return { verdict, evidence, omittedEvidence, revokedLater, unprovenAudiences, operatorListVerdict };
}
