// Builds a receipt's payload from the result of a credential verification.
import type { BoundNonceInput } from '../approval/binding.js';
import { getPowersRequiredByApprovals } from '../approval/details.js';
import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { Accepted } from '../credential/verdict.js';
import { sha256HexInChunks } from '../eidas/lists/model.js';
import type { TrustedPath } from '../eidas/signer.js';
import { meetsRequiredPower } from '../mandate/requirements.js';
import { isOrganizationId } from '../mandate/taxonomy.js';
import type { CollectedVerificationEvidence } from './evidence.js';
import { RECEIPT_VERSION, type ReceiptStatusEvidence } from './format.js';

// Size limits for embedding CRLs, OCSP responses and status lists in a receipt, per document and in total. Certificate
// paths have a separate budget of the same total size.
const MAX_EMBEDDED_DOCUMENT_BYTES = 128 * 1024;
const MAX_EMBEDDED_TOTAL_BYTES = 256 * 1024;

export interface ReceiptPayloadInput {
  act: BoundNonceInput;
  /** The time at which the credential was verified, in milliseconds since the epoch. */
  at: number;
  method: string;
  request: string;
  presentation: string;
  verdict: Accepted;
  evidence: CollectedVerificationEvidence;
  /** The client's `domains` setting: the power domains that the client serves. */
  domains?: readonly string[] | undefined;
  /** The gateway's trust settings, which are copied into the receipt for information only. */
  trust: JsonObject;
}

// Digests are cached, because many receipts may refer to the same CRL of several megabytes.
const sha256Cache = new WeakMap<Buffer, Promise<string>>();

function getCachedSha256(bytes: Buffer): Promise<string> {
  const digest = sha256Cache.get(bytes) ?? sha256HexInChunks(bytes);
  sha256Cache.set(bytes, digest);
  return digest;
}

async function serializeStatusEvidence({
  revocationDocuments,
  statusLists,
}: CollectedVerificationEvidence): Promise<ReceiptStatusEvidence[]> {
  const documents = [
    ...[...revocationDocuments].map(([bytes, { document, about }]) => {
      const certificates = [...about].map(({ fingerprint }) => fingerprint);
      if (document.kind === 'crl') return { bytes, names: { kind: document.kind, certificates } };
      const { kind, url, request } = document;
      return { bytes, names: { kind, certificates, url, request: request.toString('base64') } };
    }),
    ...[...statusLists.values()].map(({ url, format, body }) => ({
      bytes: body,
      names: { kind: 'status-list' as const, url, format },
    })),
  ];
  const sources: ReceiptStatusEvidence[] = [];
  let remainingBytes = MAX_EMBEDDED_TOTAL_BYTES;
  for (const { bytes, names: metadata } of documents.sort((a, b) => a.bytes.length - b.bytes.length)) {
    remainingBytes -= bytes.length;
    if (bytes.length <= MAX_EMBEDDED_DOCUMENT_BYTES && remainingBytes >= 0) {
      sources.push({ ...metadata, content: bytes.toString('base64') });
    } else sources.push({ ...metadata, sha256: await getCachedSha256(bytes), bytes: bytes.length });
  }
  return sources;
}

function serializeTrustedCertificatePath({ path, level, service, list }: TrustedPath): JsonObject {
  const certificates = [...path.certificates, path.anchor.certificate].map(({ der }) => der.toString('base64'));
  const trustedList = list && {
    territory: list.territory,
    sequence: list.sequence,
    issued_at: isoTime(list.issuedAt),
    sha256: list.digest,
    service,
  };
  return { certificates, level, trusted_list: trustedList };
}

/**
 * Serializes the certificate paths, starting with that of the credential's signer. Paths beyond the size budget are
 * omitted, and the checker then relies on the credential's `x5c`.
 */
function serializeCertPathsWithinSizeLimit({ trustedPaths }: CollectedVerificationEvidence): JsonObject[] {
  let remainingBytes = MAX_EMBEDDED_TOTAL_BYTES;
  return [...trustedPaths.values()]
    .map(serializeTrustedCertificatePath)
    .filter((path) => (remainingBytes -= JSON.stringify(path).length) >= 0);
}

/**
 * Chooses the organisation to record as the receipt's `operator`. A receipt checker does not know the client's
 * `domains`, so if the approval relied on a power for an organisation in `domains`, that organisation is recorded.
 */
function chooseReceiptOperatorOrganization({
  act,
  verdict: { operator, mandate },
  domains = [],
}: ReceiptPayloadInput): string | undefined {
  const requiredPowers = getPowersRequiredByApprovals(act.authorization_details);
  const satisfiesApproval = (organization: string | undefined): boolean =>
    requiredPowers.every((power) => meetsRequiredPower(mandate.powers, power, { organization }));
  return satisfiesApproval(operator)
    ? operator
    : (domains.filter(isOrganizationId).find(satisfiesApproval) ?? operator);
}

/** Builds the complete payload of a receipt, except for the time-stamp. The payload is not signed yet. */
export async function buildReceiptPayload(input: ReceiptPayloadInput): Promise<JsonObject> {
  const { act, at, method, request, presentation, verdict, evidence, trust } = input;
  return {
    version: RECEIPT_VERSION,
    ...act,
    at: isoTime(at),
    login_method: method,
    request,
    presentation,
    audiences: evidence.audiences.size > 0 ? [...evidence.audiences] : undefined,
    operator: chooseReceiptOperatorOrganization(input),
    paths: serializeCertPathsWithinSizeLimit(evidence),
    sources: await serializeStatusEvidence(evidence),
    trust,
    verdict: { valid: true, mandate: verdict.mandate, checks: verdict.checks },
  };
}
