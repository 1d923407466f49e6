import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import { SOURCE_AND_DEPENDENCIES_SCHEMAS } from '../credential/dependencies/model.js';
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

/** The stored result of a successful wallet or machine login. Times are milliseconds since the epoch. */
export const authenticationResultSchema = z.object({
  /** The credential as presented, without the holder's proof. It is stored so that it can be verified again. */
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
  /** The `sub` claim, if the client is configured with `subject: member`. */
  member: z.string().optional(),
  /** True if the company itself, not a delegator, stated the e-mail address as the mandatee's own address. */
  companyEmail: z.boolean().optional(),
  /** For a delegated mandate, the did:keys of the holders of its parent credentials. */
  delegatedBy: z.array(z.string()).optional(),
  organization: z.object({ id: z.string(), name: z.string().optional() }),
  participant: z.boolean().optional(),
  /** The mandate's powers, reduced to those that the client may see. */
  powers: z.array(storedPowerSchema),
  /** The `vc` claim. Stored only if the client asked for that claim. */
  vc: z.record(z.string(), z.unknown()).optional(),
  method: z.enum(['same_device', 'cross_device', 'dc_api', 'machine']),
  trustLevel: z.enum(['advanced', 'qualified', 'qualified_qscd']),
  verifiedAt: z.number(),
  mandateExpiresAt: z.number(),
  /** The credential's types, which a site checks when it gets one of the session's tokens. Release 0.1.0 omits them. */
  typing: storedCredentialTypesSchema.optional(),
  /** The status sources that the credential's validity depends on. They are stored apart from the session record. */
  basis: SOURCE_AND_DEPENDENCIES_SCHEMAS.basis.optional(),
});

export type AuthenticationResult = z.infer<typeof authenticationResultSchema>;

/** Returns the `sub` claim that identifies the user to the session's client. */
export const getSubClaim = ({ member, mandatee }: Pick<AuthenticationResult, 'member' | 'mandatee'>): string =>
  member ?? mandatee.id;

const sessionRecordSchema = authenticationResultSchema.omit({ basis: true }).extend({
  clientId: z.string(),
  scope: z.array(z.string()),
  needsParticipant: z.boolean(),
  expiresAt: z.number(),
  /** The hash of the cookie that binds the session to one browser. */
  browser: z.string().optional(),
  /** The id of the SSO session that this session belongs to, if the client is in a `signOnGroup`. */
  signOn: z.string().optional(),
});

export type SessionRecord = z.infer<typeof sessionRecordSchema>;
export type Session = SessionRecord & { id: string };

/** The tombstone of a session whose mandate became invalid. It lets later requests report the reason. */
const sessionTombstoneSchema = z.object({ ended: z.object({ reason: z.string(), message: z.string() }) });

/** Powers with extensions need record version 3: an older replica would drop the extensions, which limit the powers. */
export const hasPowerExtensions = ({ powers }: Pick<AuthenticationResult, 'powers'>): boolean =>
  powers.some(({ extensions }) => extensions !== undefined);

export const SESSION_KEY_PREFIX = 'session:';
export const sessionRecordFormat = createVersionedRecordCodec(
  z.union([sessionRecordSchema, sessionTombstoneSchema]),
  (record) => {
    if ('ended' in record) return 1;
    if (hasPowerExtensions(record)) return 3;
    // Sessions with a `member` need record version 2: an older replica would issue tokens with the holder's key as `sub`.
    return record.member === undefined ? 1 : 2;
  },
);

function getTrustLevel({ signer, parents }: VerifiedMandate): SessionClaims['trust_level'] {
  // The trust level of a delegated mandate is that of the weakest signature in its delegation chain.
  const levels = [signer.level, ...parents.map((parent) => parent.signer.level)];
  if (!levels.every((level) => level.qualified)) return 'advanced';
  return levels.every((level) => level.qscd) ? 'qualified_qscd' : 'qualified';
}

export function buildAuthenticationResult(
  { mandate, basis, typing }: Accepted,
  loginDetails: Pick<AuthenticationResult, 'credential' | 'method' | 'verifiedAt' | 'vc' | 'member'> & {
    powers: Power[];
  },
): AuthenticationResult {
  const { id, givenName, familyName, email } = mandate.mandatee;
  const delegators = new Set(mandate.parents.map((parent) => parent.mandatee.id));
  return {
    ...loginDetails,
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
