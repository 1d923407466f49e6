// Most of a verdict never changes. Its grounds are the parts that can, and each rests on a source that many share.
import { z } from 'zod';
import type { Reason, Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';
import type { TrustedSigner } from '../../eidas/signer.js';
import type { Power } from '../../mandate/model.js';
import type { StatusListContent } from '../status/formats.js';

const statusSourceSchema = z.discriminatedUnion('kind', [
  /** A certificate's path, with its revocation status and its trust service. */
  z.object({ kind: z.literal('certificate'), chain: z.array(z.string()) }),
  /** Each issuer that names a list has a source of its own, so that it answers for the fetches that it causes. */
  z.object({
    kind: z.literal('list'),
    format: z.enum(['bitstring', 'token', 'plain']),
    url: z.string(),
    issuer: z.string(),
  }),
  /** One part of `trust.revokedCredentials`. */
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

/** `source` is the source's id, and `parent` says that the ground is that of a parent credential. */
const dependencyBaseSchema = z.object({ source: z.string(), parent: z.boolean().optional() });

const statusDependencySchema = z.discriminatedUnion('kind', [
  /** `holder` is the field with the mandatee's certificate. `identity` is a digest of whom the certificate named. */
  dependencyBaseSchema.extend({ kind: z.literal('certificate'), holder: z.string().optional(), identity: z.string() }),
  /** `issuer` is the issuing organisation, and `signer` the fingerprint of the certificate that signed for it. */
  dependencyBaseSchema.extend({
    kind: z.literal('list'),
    entry: statusEntrySchema,
    issuer: z.string(),
    signer: z.string(),
  }),
  dependencyBaseSchema.extend({ kind: z.literal('revoked'), ids: z.array(z.string()) }),
  dependencyBaseSchema.extend({ kind: z.literal('participant') }),
]);

const dependenciesSchema = z.object({
  /** Names the trust settings and the version that the credential was judged under. */
  settings: z.string(),
  grounds: z.array(statusDependencySchema),
  sources: z.record(z.string(), statusSourceSchema),
});

export const DEPENDENCY_SCHEMAS = {
  source: statusSourceSchema,
  ground: statusDependencySchema,
  basis: dependenciesSchema,
};

export type StatusSource = z.infer<typeof statusSourceSchema>;
export type StatusDependency = z.infer<typeof statusDependencySchema>;
export type Dependencies = z.infer<typeof dependenciesSchema>;
export type OfKind<T, Kind> = Extract<T, { kind: Kind }>;

/** A ground beside its source. */
export interface DependencyWithSource<Kind extends StatusSource['kind']> {
  ground: OfKind<StatusDependency, Kind>;
  source: OfKind<StatusSource, Kind>;
}

/** What a source said. Two words with the same `version` say the same. */
export type StatusSnapshot = { version: string; fetchedAt?: number; issuedAt?: number | undefined } & (
  | { kind: 'certificate'; identity?: string; refusal?: { reason: Reason; message: string } }
  | ({ kind: 'list'; signer?: Pick<TrustedSigner, 'identity' | 'fingerprint'> } & Pick<
      StatusListContent,
      'bits' | 'purposes' | 'size'
    >)
  | { kind: 'revoked'; ids: ReadonlySet<string> }
  | { kind: 'participant'; listed: boolean }
);

/** What speaks against a ground, if anything. `outdated`: a trusted list now says something else of a certificate. */
export type DependencyCheckResult = Refusal | 'outdated' | undefined;

/** The verifier's checks, one ground at a time. */
export interface DependencyVerifier {
  readonly trustFingerprint: string;
  /**
   * Verifies all of a credential but its status, and gives its grounds. Its certificates' status is asked for only with
   * `askCas`. Rejects with a `Refusal`, also if a session's `powers` no longer follow from the credential.
   */
  resolveDependencies(
    credential: string,
    options: { askCas: boolean; powers?: readonly Power[] },
  ): Promise<Dependencies>;
  /** The refusal, if `trust.revokedCredentials` holds any of these ids. For a credential that has no basis here. */
  checkOperatorRevocations(ids: string[]): Promise<Refusal | undefined>;
  /** What the source says now. Rejects if that cannot be had. */
  fetchSnapshot(source: StatusSource): Promise<StatusSnapshot>;
  checkDependency(ground: StatusDependency, word: StatusSnapshot): DependencyCheckResult;
  /** What follows for a ground whose source gave no word, for this cause. */
  toTransientError(ground: StatusDependency, cause: unknown): Refusal;
  /** The one of these that decides, if the settings let any of them refuse. */
  mostSevere(refusals: readonly Refusal[]): Refusal | undefined;
}

/** 192 bits of a digest: short enough for a key, and too long for anyone to find another value with the same. */
export const shortDigest = (value: object): string => sha256Base64url(JSON.stringify(value)).slice(0, 32);
