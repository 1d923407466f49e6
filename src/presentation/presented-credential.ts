import { Refusal } from '../common/refusal.js';
import { createPerTickLimiter } from '../common/per-tick-limiter.js';
import type { Accepted, Refused, CredentialVerifier } from '../credential/verdict.js';

/** The identifiers known so far about a presented credential, for the audit record in case it is rejected. */
export type ClaimedCredentialIdsForAudit = NonNullable<Refused['claimed']>;

/** A verified credential whose presenter has proved possession of the mandatee's key. */
export interface VerifiedPresentation {
  verdict: Accepted;
  credential: string;
}

// Each verification blocks the event loop for a millisecond or two, so only a few may start per event loop iteration.
const throttleVerificationsPerTick = createPerTickLimiter(4);

/**
 * Verifies a presented credential. Whether or not it is valid, its identifiers are written to `claimed` for the audit
 * record.
 */
export async function verifyPresentedCredential(
  verifier: CredentialVerifier,
  credential: string,
  claimed: ClaimedCredentialIdsForAudit,
): Promise<Accepted> {
  await throttleVerificationsPerTick();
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
