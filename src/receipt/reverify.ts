// Runs the one verifier again, at the receipt's time, with the receipt's documents in place of the network.
import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { getErrorMessage, quote } from '../common/text.js';
import type { CredentialTrustOptions } from '../credential/options.js';
import { STATUS_LIST_ACCEPT_HEADERS } from '../credential/status/list-cache.js';
import type { Verdict } from '../credential/verdict.js';
import { createCredentialVerifier } from '../credential/verifier.js';
import type { ManagedSignerTrust } from '../eidas/signer-trust.js';
import { OutboundError, type Outbound, type OutboundRequest } from '../http/outbound.js';
import { Certificate } from '../pki/certificate.js';
import type { Crl } from '../pki/crl.js';
import { readCrls } from '../pki/files.js';
import type { RevocationQuery, RevocationStatus } from '../pki/revocation-status.js';
import { SILENT } from '../telemetry/telemetry.js';
import { CollectedEvidence } from './evidence.js';
import type { StoredStatusEvidence, ReceiptPayload } from './format.js';

export type OmittedEvidence = Extract<StoredStatusEvidence, { sha256: string }>;

export interface ReverificationResult {
  verdict: Verdict;
  /** The documents that this verdict rests on. */
  evidence: CollectedEvidence;
  /** Those that it would have needed and the receipt only names, each with what it is about. */
  omittedEvidence: Map<string, OmittedEvidence>;
  /** Certificates that were revoked after the act, and when. */
  revokedLater: Map<Certificate, string>;
  /** Names in a credential's `aud` that are the gateway's by its own word alone. */
  unprovenAudiences: string[];
  /** The verdict under the checker's own `revokedCredentials`, if it has any and the mandate passed without them. */
  operatorListVerdict: Verdict | undefined;
}

// A gateway may have had more keys and certificates than this act used, but it has one address.
const KEY_BASED_CLIENT_ID_PATTERN = /^((decentralized_identifier:)?did:key|x509_hash):/;

const isOmittedEvidence = (source: StoredStatusEvidence): source is OmittedEvidence => !('content' in source);

function matchesOutboundRequest(
  source: StoredStatusEvidence,
  { purpose, url, body, accept }: OutboundRequest,
): boolean {
  if (source.kind === 'crl' || source.kind !== purpose || source.url !== url) return false;
  if (source.kind === 'status-list')
    return source.format === undefined || STATUS_LIST_ACCEPT_HEADERS[source.format] === accept;
  return Buffer.from(source.request, 'base64').equals(body?.bytes ?? Buffer.alloc(0));
}

const createReceiptOutbound =
  ({ sources }: ReceiptPayload): Outbound =>
  (request) => {
    const source = sources.find((candidate) => matchesOutboundRequest(candidate, request));
    if (!source || isOmittedEvidence(source)) return Promise.reject(new OutboundError('the receipt does not hold it'));
    return Promise.resolve({
      body: Buffer.from(source.content, 'base64'),
      contentType: undefined,
      maxAgeSeconds: undefined,
    });
  };

async function readEmbeddedCrls({ sources }: ReceiptPayload): Promise<Crl[]> {
  const embeddedCrls = sources.flatMap((source) =>
    source.kind === 'crl' && !isOmittedEvidence(source) ? source.content : [],
  );
  try {
    return (await Promise.all(embeddedCrls.map((content) => readCrls(Buffer.from(content, 'base64'))))).flat();
  } catch (cause) {
    throw new Refusal('malformed', `A CRL in the receipt cannot be read: ${getErrorMessage(cause)}.`, { cause });
  }
}

/** The gateway may have fetched a CA that the chain lacks. The receipt's certificates are candidates, never anchors. */
const createIntermediateCaLookup =
  ({ paths }: ReceiptPayload) =>
  (signer: Certificate | undefined): Certificate[] => {
    const path = paths.find(({ certificates }) => certificates[0] === signer?.der.toString('base64'));
    return (path?.certificates ?? []).slice(1).map((text) => Certificate.fromBase64(text));
  };

/** The gateway's names that follow from the act and its request. */
const listGatewayAudiences = ({ iss, sealed_by: did }: ReceiptPayload, clientId: string): string[] => [
  iss,
  did,
  `decentralized_identifier:${did}`,
  `x509_san_dns:${new URL(iss).hostname}`,
  clientId,
];

export async function reverifyCredential(
  receipt: ReceiptPayload,
  { credential, clientId }: { credential: string; clientId: string },
  context: { trust: CredentialTrustOptions; signers: ManagedSignerTrust },
): Promise<ReverificationResult> {
  const at = Date.parse(receipt.at);
  const omittedSources = receipt.sources.filter(isOmittedEvidence);
  const omittedEvidence = new Map<string, OmittedEvidence>();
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
    if (!source || !isOmittedEvidence(source)) return false;
    omittedEvidence.set(`the credentials on ${quote(url)}`, source);
    return true;
  }

  const outbound = createReceiptOutbound(receipt);
  const signers = context.signers.withArchivedEvidence({
    outbound,
    crls: await readEmbeddedCrls(receipt),
    overrideStatus,
    getIntermediateCas: createIntermediateCaLookup(receipt),
  });
  const provenAudiences = [...(context.trust.audiences ?? []), ...listGatewayAudiences(receipt, clientId)];
  const audiences = [
    ...provenAudiences,
    ...(receipt.audiences ?? []).filter((name) => KEY_BASED_CLIENT_ID_PATTERN.test(name)),
  ];
  // The operator's lists have no dates, so they tell what holds today and cannot undo what held at the receipt's time.
  const { revokedCredentials } = context.trust;
  const trust = { ...context.trust, audiences, revokedCredentials: undefined, participants: undefined };
  const deps = { signers, outbound, now: () => at, telemetry: SILENT, shouldSkipStatusList };
  const evidence = new CollectedEvidence();
  const verdict = await createCredentialVerifier(trust, deps).verify(credential, { witness: evidence });
  const operatorListVerdict =
    verdict.valid && revokedCredentials
      ? await createCredentialVerifier({ ...trust, status: 'off', revokedCredentials }, deps).verify(credential)
      : undefined;
  const unprovenAudiences = [...evidence.audiences].filter((name) => !provenAudiences.includes(name));
  return { verdict, evidence, omittedEvidence, revokedLater, unprovenAudiences, operatorListVerdict };
}
