// A dependency is a fact behind a credential's validity that can change later, such as one entry of a status list.
// Each dependency is checked against a status source, such as the list itself, which many sessions share.
import { z } from 'zod';
import type { Reason, Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';
import type { TrustedSigner } from '../../eidas/signer.js';
import type { Power } from '../../mandate/model.js';
import type { StatusListContent } from '../status/formats.js';

const statusSourceSchema = z.discriminatedUnion('kind', [
  /** A certificate chain, whose validity, revocation status and trusted-list status can change. */
  z.object({ kind: z.literal('certificate'), chain: z.array(z.string()) }),
  /** A status list. Each issuer that refers to a list gets its own source, so that fetches count against that issuer's limit. */
  z.object({
    kind: z.literal('list'),
    format: z.enum(['bitstring', 'token', 'plain']),
    url: z.string(),
    issuer: z.string(),
  }),
  /** One document of the operator's revocation list, `trust.revokedCredentials`. */
  z.object({ kind: z.literal('revoked'), part: z.number() }),
  z.object({ kind: z.literal('participant'), organization: z.string() }),
]);

const statusPurposeSchema = z.enum(['revocation', 'suspension']);
const statusEntrySchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('bitstring'),
    url: z.string(),
    index: z.number(),
    size: z.number(),
    purpose: statusPurposeSchema,
  }),
  z.object({ kind: z.literal('token'), url: z.string(), index: z.number() }),
  z.object({ kind: z.literal('plain'), url: z.string(), nonce: z.string(), purpose: statusPurposeSchema }),
]);

/** `source` is the id of the dependency's status source. `parent` is true for a dependency of a parent credential. */
const statusDependencyBaseSchema = z.object({ source: z.string(), parent: z.boolean().optional() });

const statusDependencySchema = z.discriminatedUnion('kind', [
  /** `holder` names the credential field with the mandatee's certificate. `identity` is a digest of the certificate's subject. */
  statusDependencyBaseSchema.extend({
    kind: z.literal('certificate'),
    holder: z.string().optional(),
    identity: z.string(),
  }),
  /** `issuer` is the issuing organisation, and `signer` the fingerprint of the certificate that signed for it. */
  statusDependencyBaseSchema.extend({
    kind: z.literal('list'),
    entry: statusEntrySchema,
    issuer: z.string(),
    signer: z.string(),
  }),
  statusDependencyBaseSchema.extend({ kind: z.literal('revoked'), ids: z.array(z.string()) }),
  statusDependencyBaseSchema.extend({ kind: z.literal('participant') }),
]);

const credentialStatusDependenciesSchema = z.object({
  /** A fingerprint of the trust settings and gateway version under which the credential was verified. */
  settings: z.string(),
  /** The credential's dependencies. This field name is stored in Redis, so it cannot change. */
  grounds: z.array(statusDependencySchema),
  sources: z.record(z.string(), statusSourceSchema),
});

export const SOURCE_AND_DEPENDENCIES_SCHEMAS = {
  source: statusSourceSchema,
  basis: credentialStatusDependenciesSchema,
};

export type StatusSource = z.infer<typeof statusSourceSchema>;
export type StatusDependency = z.infer<typeof statusDependencySchema>;
export type CredentialStatusDependencies = z.infer<typeof credentialStatusDependenciesSchema>;
export type ExtractByKind<T, Kind> = Extract<T, { kind: Kind }>;

/** A dependency together with the status source that it is checked against. */
export interface StatusDependencyWithSource<Kind extends StatusSource['kind']> {
  dependency: ExtractByKind<StatusDependency, Kind>;
  source: ExtractByKind<StatusSource, Kind>;
}

/** The content of a status source at one time. Two snapshots with the same `version` have the same content. */
export type StatusSnapshot = { version: string; fetchedAt?: number; issuedAt?: number | undefined } & (
  | { kind: 'certificate'; identity?: string; refusal?: { reason: Reason; message: string } }
  | ({ kind: 'list'; signer?: Pick<TrustedSigner, 'identity' | 'fingerprint'> } & Pick<
      StatusListContent,
      'bits' | 'purposes' | 'size'
    >)
  | { kind: 'revoked'; ids: ReadonlySet<string> }
  | { kind: 'participant'; listed: boolean }
);

/** A refusal, or undefined if the dependency is valid. `outdated` means that a trusted list changed a certificate's identity. */
export type StatusDependencyCheckResult = Refusal | 'outdated' | undefined;

/** The credential verifier's checks, split up so that revalidation can repeat them for one dependency at a time. */
export interface StatusDependencyVerifier {
  readonly trustFingerprint: string;
  /**
   * Verifies a credential except for its status lists, and returns its dependencies. Rejects with a `Refusal` if the
   * credential is invalid, or if it no longer grants the session's `powers`.
   */
  resolveDependencies(
    credential: string,
    options: { checkCertificateRevocation: boolean; powers?: readonly Power[] },
  ): Promise<CredentialStatusDependencies>;
  /** Returns a refusal if `trust.revokedCredentials` lists any of the ids. Used when a credential's dependencies are unknown. */
  checkOperatorRevocations(ids: string[]): Promise<Refusal | undefined>;
  /** Returns the current snapshot of a status source. Rejects if the source is unavailable. */
  fetchSnapshot(source: StatusSource): Promise<StatusSnapshot>;
  checkDependency(dependency: StatusDependency, snapshot: StatusSnapshot): StatusDependencyCheckResult;
  /** Builds the refusal for a dependency whose status source is unavailable. A known revocation still takes precedence. */
  toTransientError(dependency: StatusDependency, cause: unknown): Refusal;
  /** Picks the refusal to report from several. Returns undefined if the trust settings tolerate all of them. */
  mostSevere(refusals: readonly Refusal[]): Refusal | undefined;
}

/** Hashes a value's JSON to 192 bits, which is short enough for a store key and long enough to resist collisions. */
export const shortJsonDigest = (value: object): string => sha256Base64url(JSON.stringify(value)).slice(0, 32);
