import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import type { Accepted } from '../credential/verdict.js';
import { checkRequirements } from '../mandate/requirements.js';
import { permissionsOf } from './claims/permissions.js';
import { admissionOf, type Admission } from './record.js';
import { domeVcClaim, vcClaim } from './claims/vc-claim.js';

/** What one client asks of a mandate, and how much of it that client gets to see. */
export const terms = z.object({
  requires: z.object({
    powers: z.array(
      z.object({
        function: z.string(),
        action: z.array(z.string()),
        type: z.string().optional(),
        domain: z.string().optional(),
      }),
    ),
    credentialTypes: z.array(z.string()),
    participant: z.boolean(),
  }),
  domains: z.array(z.string()).optional(),
  subject: z.enum(['key', 'member']).optional(),
  /** Whether the client gets the claim `permissions`. */
  permissions: z.boolean().optional(),
  /** The form of the `vc` claim, if the client gets one. */
  vc: z.enum(['issued', 'dome']).optional(),
});

export type Terms = z.infer<typeof terms>;

/** Holds a proven mandate to a client's terms. Throws a `Refusal`. */
export function admit(
  { verdict, credential }: { verdict: Accepted; credential: string },
  { requires, domains, subject, permissions, vc }: Terms,
  method: Admission['method'],
  at: number,
): Admission {
  const { mandate } = verdict;
  // The verifier's leeway admits a mandate for a minute after its end, but no token may outlive it.
  if (Date.parse(mandate.expiresAt) - at < 1000) {
    throw new Refusal('credential_expired', `The mandate ended at ${mandate.expiresAt}.`);
  }
  const powers = checkRequirements(mandate, requires, { organization: verdict.operator, domains });
  // Too many for a token are refused here, where the user can be told why.
  if (permissions) permissionsOf(powers);

  let claim: JsonObject | undefined;
  if (vc) claim = vc === 'dome' ? domeVcClaim(verdict, powers) : vcClaim(verdict, powers, domains);
  const member = subject === 'member' ? mandate.member : undefined;
  return admissionOf(verdict, { credential, powers, method, verifiedAt: at, vc: claim, member });
}
