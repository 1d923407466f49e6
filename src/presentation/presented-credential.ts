import { Refusal } from '../common/refusal.js';
import { perTickLimiter } from '../common/per-tick-limiter.js';
import type { Accepted, Refused, CredentialVerifier } from '../credential/verdict.js';

/** Who a refused presentation was about, as far as that is known. */
export type ClaimedIdentity = NonNullable<Refused['claimed']>;

/** A credential whose holder has proven the mandatee's key. */
export interface VerifiedPresentation {
  verdict: Accepted;
  credential: string;
}

// A verification takes a millisecond or two.
const waitForVerificationSlot = perTickLimiter(4);

/** Verifies a presented credential, and fills in `claimed` for the audit record whether or not it passes. */
export async function verifyPresentedCredential(
  verifier: CredentialVerifier,
  credential: string,
  claimed: ClaimedIdentity,
): Promise<Accepted> {
  await waitForVerificationSlot();
  const verdict = await verifier.verify(credential);
  if (!verdict.valid) {
    Object.assign(claimed, verdict.claimed);
    throw new Refusal(verdict.reason, verdict.message, { fix: verdict.fix, transient: verdict.transient });
  }
  const { credentialId, organization, mandatee, signer, member } = verdict.mandate;
  Object.assign(claimed, {
    credentialId,
    organization: organization.id,
    subject: mandatee.id,
    signer: signer.fingerprint,
    member,
  });
  return verdict;
}
