import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import type { Accepted } from '../credential/verdict.js';
import { checkMandateRequirements } from '../mandate/requirements.js';
import { toPermissionStrings } from './claims/permissions.js';
import { buildAuthenticationResult, type AuthenticationResult } from './record.js';
import { buildDomeVcClaim, buildVcClaim } from './claims/vc-claim.js';

/** A client's requirements for a mandate, and which parts of the mandate the client may see. */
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
  /** Whether the client's tokens include the `permissions` claim. */
  permissions: z.boolean().optional(),
  /** The format of the `vc` claim. If undefined, the client's tokens have no `vc` claim. */
  vc: z.enum(['issued', 'dome']).optional(),
});

export type ClientPolicy = z.infer<typeof clientPolicySchema>;

/** Checks a verified mandate against a client's policy, and builds the login's result. Throws a `Refusal`. */
export function enforcePolicyAndBuildAuthResult(
  { verdict, credential }: { verdict: Accepted; credential: string },
  { requires, domains, subject, permissions, vc }: ClientPolicy,
  method: AuthenticationResult['method'],
  verifiedAt: number,
): AuthenticationResult {
  const { mandate } = verdict;
  // The verifier allows a minute of clock skew after a mandate expires, but no token may outlive the mandate.
  if (Date.parse(mandate.expiresAt) - verifiedAt < 1000) {
    throw new Refusal('credential_expired', `The mandate ended at ${mandate.expiresAt}.`);
  }
  const powers = checkMandateRequirements(mandate, requires, { organization: verdict.operator, domains });
  // This call throws if the permissions are too large for a token. At login the user can still be shown the reason.
  if (permissions) toPermissionStrings(powers);

  let vcClaim: JsonObject | undefined;
  if (vc) vcClaim = vc === 'dome' ? buildDomeVcClaim(verdict, powers) : buildVcClaim(verdict, powers, domains);
  const member = subject === 'member' ? mandate.member : undefined;
  return buildAuthenticationResult(verdict, { credential, powers, method, verifiedAt, vc: vcClaim, member });
}
