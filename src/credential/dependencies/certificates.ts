// The certificates that a verdict rests on: its signer's and its holder's, and those of its parents.
import { asRefusal, Refusal } from '../../common/refusal.js';
import type { SignerTrust, TrustedSigner } from '../../eidas/signer.js';
import { asHoldersCertificate } from '../holder.js';
import type { Judged } from '../validated-credential.js';
import { asParent } from '../parent-credential.js';
import { shortDigest, type Finding, type Ground, type OfKind, type Resting, type Word } from './model.js';

type Kind = 'certificate';

export function certificateGrounds(judged: Judged, parent?: true): Resting<Kind>[] {
  const resting = (chain: readonly string[], { identity }: TrustedSigner, holder?: string): Resting<Kind> => {
    const source = { kind: 'certificate' as const, chain: [...chain] };
    const ground = { kind: source.kind, source: shortDigest(source), parent, holder, identity: shortDigest(identity) };
    return { source, ground };
  };
  return [
    resting(judged.chain, judged.signer),
    ...judged.holder.named.map(({ chain, certificate, field }) => resting(chain, certificate, field)),
    ...judged.parents.flatMap((each) => certificateGrounds(each, true)),
  ];
}

export async function askAboutChain(signers: SignerTrust, chain: string[], at: number): Promise<OfKind<Word, Kind>> {
  try {
    const identity = shortDigest((await signers.evaluate(chain, at)).identity);
    return { kind: 'certificate', version: identity, identity };
  } catch (error) {
    const { reason, message, transient } = asRefusal(error);
    if (transient) throw error;
    return { kind: 'certificate', version: reason, refusal: { reason, message } };
  }
}

/** A certificate's refusal as that of the whole credential. */
export function asGround({ holder, parent }: OfKind<Ground, Kind>, refusal: Refusal): Refusal {
  const own: unknown = holder === undefined ? refusal : asHoldersCertificate(refusal, holder);
  return asRefusal(parent ? asParent(own) : own);
}

export function findingOnChain(ground: OfKind<Ground, Kind>, { identity, refusal }: OfKind<Word, Kind>): Finding {
  if (refusal) return asGround(ground, new Refusal(refusal.reason, refusal.message));
  return identity === ground.identity ? undefined : 'outdated';
}
