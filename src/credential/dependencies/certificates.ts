// The certificates that a credential's validity depends on: those of its signer and holder, and of its parent credentials.
import { catchRefusal, refusalOrRethrow, Refusal } from '../../common/refusal.js';
import type { SignerTrust, TrustedSigner } from '../../eidas/signer.js';
import { Certificate } from '../../pki/certificate.js';
import { wrapHolderCertificateError } from '../holder.js';
import type { CredentialValidatedExceptStatus } from '../validated-credential.js';
import { wrapParentCredentialError } from '../parent-credential.js';
import {
  shortJsonDigest,
  type StatusDependencyCheckResult,
  type StatusDependency,
  type ExtractByKind,
  type StatusDependencyWithSource,
  type StatusSnapshot,
} from './model.js';

type CertificateKindLiteral = 'certificate';

export function listCertificateDependencies(
  validated: CredentialValidatedExceptStatus,
  parent?: true,
): StatusDependencyWithSource<CertificateKindLiteral>[] {
  const toDependency = (
    chain: readonly string[],
    { identity }: TrustedSigner,
    holder?: string,
  ): StatusDependencyWithSource<CertificateKindLiteral> => {
    const source = { kind: 'certificate' as const, chain: [...chain] };
    const dependency = {
      kind: source.kind,
      source: shortJsonDigest(source),
      parent,
      holder,
      identity: shortJsonDigest(identity),
    };
    return { source, dependency };
  };
  return [
    toDependency(validated.chain, validated.signer),
    ...validated.holder.namedCertificates.map(({ chain, certificate, field }) =>
      toDependency(chain, certificate, field),
    ),
    ...validated.parents.flatMap((parentCredential) => listCertificateDependencies(parentCredential, true)),
  ];
}

/** Returns the name of the CA that issued the first certificate of an `x5c` chain. */
export function getIssuingCaName([signer = '']: readonly string[]): string {
  const name = catchRefusal(() => Certificate.fromBase64(signer).issuer.displayName);
  return name instanceof Refusal ? 'an unknown CA' : name;
}

export async function revalidateChainToSnapshot(
  signers: SignerTrust,
  chain: string[],
  at: number,
): Promise<ExtractByKind<StatusSnapshot, CertificateKindLiteral>> {
  try {
    const identity = shortJsonDigest((await signers.validateChain(chain, at)).identity);
    return { kind: 'certificate', version: identity, identity };
  } catch (error) {
    const { reason, message, transient } = refusalOrRethrow(error);
    if (transient) throw error;
    return { kind: 'certificate', version: reason, refusal: { reason, message } };
  }
}

/** Converts the refusal of a signer's, holder's or parent's certificate into a refusal of the whole credential. */
export function wrapCertificateRefusal(
  { holder, parent }: ExtractByKind<StatusDependency, CertificateKindLiteral>,
  refusal: Refusal,
): Refusal {
  const wrapped: unknown = holder === undefined ? refusal : wrapHolderCertificateError(refusal, holder);
  return refusalOrRethrow(parent ? wrapParentCredentialError(wrapped) : wrapped);
}

export function checkCertificateDependency(
  dependency: ExtractByKind<StatusDependency, CertificateKindLiteral>,
  { identity, refusal }: ExtractByKind<StatusSnapshot, CertificateKindLiteral>,
): StatusDependencyCheckResult {
  if (refusal) return wrapCertificateRefusal(dependency, new Refusal(refusal.reason, refusal.message));
  return identity === dependency.identity ? undefined : 'outdated';
}
