import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import { DEPENDENCY_SCHEMAS } from '../credential/dependencies/model.js';
import { storedCredentialTypesSchema } from '../credential/stored-types.js';
import type { Accepted, VerifiedMandate } from '../credential/verdict.js';
import type { Power } from '../mandate/model.js';
import type { SessionClaims } from './caller.js';

const storedPowerSchema = z.object({
  id: z.string(),
  type: z.string(),
  domain: z.array(z.string()),
  function: z.string(),
  action: z.array(z.string()),
  extensions: z.record(z.string(), z.unknown()).optional(),
});

/** What a verified presentation leaves behind. Times are milliseconds since the epoch. */
export const authenticationResultSchema = z.object({
  /** As it was presented, less the holder's proof, so that it can be verified again. */
  credential: z.string(),
  credentialId: z.string(),
  parentIds: z.array(z.string()),
  signer: z.string(),
  mandatee: z.object({
    id: z.string(),
    givenName: z.string().optional(),
    familyName: z.string().optional(),
    email: z.string().optional(),
  }),
  /** The `sub`, where the client goes by `subject: member`. */
  member: z.string().optional(),
  /** The company itself, and no delegator, gave the address as the mandatee's own. */
  companyEmail: z.boolean().optional(),
  /** The did:keys of the parents' holders. */
  delegatedBy: z.array(z.string()).optional(),
  organization: z.object({ id: z.string(), name: z.string().optional() }),
  participant: z.boolean().optional(),
  /** Only those that the client may see. */
  powers: z.array(storedPowerSchema),
  /** Only where the client asked for it. */
  vc: z.record(z.string(), z.unknown()).optional(),
  method: z.enum(['same_device', 'cross_device', 'dc_api', 'machine']),
  trustLevel: z.enum(['advanced', 'qualified', 'qualified_qscd']),
  verifiedAt: z.number(),
  mandateExpiresAt: z.number(),
  /** For a site that judges the session's tokens. Release 0.1.0 stores none. */
  typing: storedCredentialTypesSchema.optional(),
  /** What the verdict rests on. A session keeps it under keys of its own. */
  basis: DEPENDENCY_SCHEMAS.basis.optional(),
});

export type AuthenticationResult = z.infer<typeof authenticationResultSchema>;

/** The `sub` by which the session's client knows its user. */
export const getSubject = ({ member, mandatee }: Pick<AuthenticationResult, 'member' | 'mandatee'>): string =>
  member ?? mandatee.id;

const sessionRecordSchema = authenticationResultSchema.omit({ basis: true }).extend({
  clientId: z.string(),
  scope: z.array(z.string()),
  needsParticipant: z.boolean(),
  expiresAt: z.number(),
  /** The digest of the cookie that ties a browser to this session. */
  browser: z.string().optional(),
  /** The id of its sign-on, where the client is in a `signOnGroup`. */
  signOn: z.string().optional(),
});

export type SessionRecord = z.infer<typeof sessionRecordSchema>;
export type Session = SessionRecord & { id: string };

/** What stays of a session whose mandate ended, so that its user is still told why. */
const endedSessionSchema = z.object({ ended: z.object({ reason: z.string(), message: z.string() }) });

/** A replica that knows no version 3 would drop the extensions, and pass the powers on as unlimited. */
export const hasExtensions = ({ powers }: Pick<AuthenticationResult, 'powers'>): boolean =>
  powers.some(({ extensions }) => extensions !== undefined);

export const SESSION_KEY_PREFIX = 'session:';
export const sessionRecordFormat = createRecordFormat(z.union([sessionRecordSchema, endedSessionSchema]), (record) => {
  if ('ended' in record) return 1;
  if (hasExtensions(record)) return 3;
  // A replica that knows only version 1 would give a member's tokens the key as their `sub`.
  return record.member === undefined ? 1 : 2;
});

function getTrustLevel({ signer, parents }: VerifiedMandate): SessionClaims['trust_level'] {
  // A delegated mandate is no stronger than the weakest signature that it rests on.
  const levels = [signer.level, ...parents.map((parent) => parent.signer.level)];
  if (!levels.every((level) => level.qualified)) return 'advanced';
  return levels.every((level) => level.qscd) ? 'qualified_qscd' : 'qualified';
}

export function buildAuthenticationResult(
  { mandate, basis, typing }: Accepted,
  facts: Pick<AuthenticationResult, 'credential' | 'method' | 'verifiedAt' | 'vc' | 'member'> & { powers: Power[] },
): AuthenticationResult {
  const { id, givenName, familyName, email } = mandate.mandatee;
  const delegators = new Set(mandate.parents.map((parent) => parent.mandatee.id));
  return {
    ...facts,
    basis,
    typing,
    credentialId: mandate.credentialId,
    parentIds: mandate.parents.map((parent) => parent.credentialId),
    signer: mandate.signer.fingerprint,
    mandatee: { id, givenName, familyName, email },
    companyEmail: email !== undefined && !mandate.emailIsContact && mandate.signer.standing !== 'delegator',
    delegatedBy: delegators.size > 0 ? [...delegators] : undefined,
    organization: mandate.organization,
    participant: mandate.participant,
    trustLevel: getTrustLevel(mandate),
    mandateExpiresAt: Date.parse(mandate.expiresAt),
  };
}
