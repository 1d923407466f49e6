import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import type { Accepted } from '../credential/verdict.js';
import { checkMandateRequirements } from '../mandate/requirements.js';
import { toPermissionStrings } from './claims/permissions.js';
import { buildAuthenticationResult, type AuthenticationResult } from './record.js';
import { buildDomeVcClaim, buildVcClaim } from './claims/vc-claim.js';

/** What one client asks of a mandate, and how much of it that client gets to see. */
export const clientPolicySchema = z.object({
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

export type ClientPolicy = z.infer<typeof clientPolicySchema>;

/** Holds a proven mandate to a client's terms. Throws a `Refusal`. */
export function enforceClientPolicy(
  { verdict, credential }: { verdict: Accepted; credential: string },
  { requires, domains, subject, permissions, vc }: ClientPolicy,
  method: AuthenticationResult['method'],
  at: number,
): AuthenticationResult {
  const { mandate } = verdict;
  // The verifier's leeway admits a mandate for a minute after its end, but no token may outlive it.
  if (Date.parse(mandate.expiresAt) - at < 1000) {
    throw new Refusal('credential_expired', `The mandate ended at ${mandate.expiresAt}.`);
  }
  const powers = checkMandateRequirements(mandate, requires, { organization: verdict.operator, domains });
  // Too many for a token are refused here, where the user can be told why.
  if (permissions) toPermissionStrings(powers);

  let claim: JsonObject | undefined;
  if (vc) claim = vc === 'dome' ? buildDomeVcClaim(verdict, powers) : buildVcClaim(verdict, powers, domains);
  const member = subject === 'member' ? mandate.member : undefined;
  return buildAuthenticationResult(verdict, { credential, powers, method, verifiedAt: at, vc: claim, member });
}
