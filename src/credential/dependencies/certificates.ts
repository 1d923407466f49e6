// The certificates that a credential's validity depends on: those of its signer and holder, and of its parent credentials.
import { catchRefusal, refusalOrRethrow, Refusal } from '../../common/refusal.js';
import type { SignerTrust, TrustedSigner } from '../../eidas/signer.js';
import { Certificate } from '../../pki/certificate.js';
import { wrapHolderCertificateError } from '../holder.js';
import type { ValidatedCredential } from '../validated-credential.js';
import { wrapParentCredentialError } from '../parent-credential.js';
import {
  shortDigest,
  type DependencyCheckResult,
  type StatusDependency,
  type OfKind,
  type DependencyWithSource,
  type StatusSnapshot,
} from './model.js';

type CertificateKind = 'certificate';

export function listCertificateDependencies(
  validated: ValidatedCredential,
  parent?: true,
): DependencyWithSource<CertificateKind>[] {
  const toDependency = (
    chain: readonly string[],
    { identity }: TrustedSigner,
    holder?: string,
  ): DependencyWithSource<CertificateKind> => {
    const source = { kind: 'certificate' as const, chain: [...chain] };
    const dependency = {
      kind: source.kind,
      source: shortDigest(source),
      parent,
      holder,
      identity: shortDigest(identity),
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

export async function fetchChainSnapshot(
  signers: SignerTrust,
  chain: string[],
  at: number,
): Promise<OfKind<StatusSnapshot, CertificateKind>> {
  try {
    const identity = shortDigest((await signers.validateChain(chain, at)).identity);
    return { kind: 'certificate', version: identity, identity };
  } catch (error) {
    const { reason, message, transient } = refusalOrRethrow(error);
    if (transient) throw error;
    return { kind: 'certificate', version: reason, refusal: { reason, message } };
  }
}

/** Converts the refusal of a signer's, holder's or parent's certificate into a refusal of the whole credential. */
export function toCredentialRefusal(
  { holder, parent }: OfKind<StatusDependency, CertificateKind>,
  refusal: Refusal,
): Refusal {
  const wrapped: unknown = holder === undefined ? refusal : wrapHolderCertificateError(refusal, holder);
  return refusalOrRethrow(parent ? wrapParentCredentialError(wrapped) : wrapped);
}

export function checkCertificateDependency(
  dependency: OfKind<StatusDependency, CertificateKind>,
  { identity, refusal }: OfKind<StatusSnapshot, CertificateKind>,
): DependencyCheckResult {
  if (refusal) return toCredentialRefusal(dependency, new Refusal(refusal.reason, refusal.message));
  return identity === dependency.identity ? undefined : 'outdated';
}
