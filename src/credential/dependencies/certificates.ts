// The certificates that a verdict rests on: its signer's and its holder's, and those of its parents.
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
  judged: ValidatedCredential,
  parent?: true,
): DependencyWithSource<CertificateKind>[] {
  const resting = (
    chain: readonly string[],
    { identity }: TrustedSigner,
    holder?: string,
  ): DependencyWithSource<CertificateKind> => {
    const source = { kind: 'certificate' as const, chain: [...chain] };
    const ground = { kind: source.kind, source: shortDigest(source), parent, holder, identity: shortDigest(identity) };
    return { source, ground };
  };
  return [
    resting(judged.chain, judged.signer),
    ...judged.holder.namedCertificates.map(({ chain, certificate, field }) => resting(chain, certificate, field)),
    ...judged.parents.flatMap((each) => listCertificateDependencies(each, true)),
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

/** A certificate's refusal as that of the whole credential. */
export function toCredentialRefusal(
  { holder, parent }: OfKind<StatusDependency, CertificateKind>,
  refusal: Refusal,
): Refusal {
  const own: unknown = holder === undefined ? refusal : wrapHolderCertificateError(refusal, holder);
  return refusalOrRethrow(parent ? wrapParentCredentialError(own) : own);
}

export function checkCertificateDependency(
  ground: OfKind<StatusDependency, CertificateKind>,
  { identity, refusal }: OfKind<StatusSnapshot, CertificateKind>,
): DependencyCheckResult {
  if (refusal) return toCredentialRefusal(ground, new Refusal(refusal.reason, refusal.message));
  return identity === ground.identity ? undefined : 'outdated';
}
