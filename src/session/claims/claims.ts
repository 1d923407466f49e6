// What tokens and userinfo say of a session. docs/claims.md tells who vouches for each claim.
import type { JsonObject } from '../../common/json.js';
import { getParentHolderDids } from '../../credential/parent-credential.js';
import { includesIgnoreCase, isSameOrganization } from '../../mandate/taxonomy.js';
import type { SessionClaims } from '../caller.js';
import { toPermissionStrings } from './permissions.js';
import { getSubject, type Session } from '../record.js';

/** Which e-mail addresses count as verified. */
export interface VerifiedEmailPolicy {
  /** The mail domains that each organisation is known to own. */
  emailDomains: Record<string, string[]>;
  trustStatedEmail: boolean;
}

type MandateClaims = Pick<
  SessionClaims,
  'sub' | 'holder' | 'organization' | 'powers' | 'permissions' | 'delegated_by' | 'login_method' | 'trust_level'
>;

// An address with a second "@", a quote or a space is read differently by different programs.
const PLAIN_EMAIL_PATTERN = /^[^\s\p{C}@"(),:;<>[\\\]]+@([^@]+)$/u;

// Normalising a far longer text could take quadratic time.
const MAX_EMAIL_LENGTH = 320;

/** It has to be plain also for an app that normalises it, to which a full-width "@" is one. */
function parseEmailDomain(address = ''): string | undefined {
  if (address.length > MAX_EMAIL_LENGTH || !PLAIN_EMAIL_PATTERN.test(address.normalize('NFKC'))) return undefined;
  return PLAIN_EMAIL_PATTERN.exec(address)?.[1];
}

function organizationOwnsEmailDomain(
  { mandatee, organization, companyEmail }: Session,
  { emailDomains }: VerifiedEmailPolicy,
): boolean {
  const domain = parseEmailDomain(mandatee.email);
  if (!companyEmail || domain === undefined) return false;
  return Object.entries(emailDomains).some(
    ([owner, domains]) => isSameOrganization(owner, organization.id) && includesIgnoreCase(domains, domain),
  );
}

export const getFullName = ({ mandatee }: Session): string | undefined =>
  [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ') || undefined;

/** The claims about the person that the scopes release (OpenID Connect Core §5.4). */
export function buildIdentityClaims(session: Session, scope: string[], trust: VerifiedEmailPolicy): JsonObject {
  const { givenName, familyName, email } = session.mandatee;
  // Any company can write any address, and apps link accounts by one that is marked as verified.
  const verified = trust.trustStatedEmail || organizationOwnsEmailDomain(session, trust) || undefined;
  return {
    ...(scope.includes('profile') && { name: getFullName(session), given_name: givenName, family_name: familyName }),
    ...(scope.includes('email') && email !== undefined && { email, email_verified: verified }),
  };
}

/** A session that an earlier release wrote says only that there are parents. */
const getDelegatorDids = ({ delegatedBy, parentIds, credential }: Session): string[] | undefined =>
  delegatedBy ?? (parentIds.length > 0 ? getParentHolderDids(credential) : undefined);

/** The claims that both tokens and userinfo share. */
export function buildMandateClaims(session: Session, scope: string[]): MandateClaims {
  return {
    sub: getSubject(session),
    holder: session.member === undefined ? undefined : session.mandatee.id,
    organization: session.organization,
    powers: session.powers,
    permissions: scope.includes('permissions') ? toPermissionStrings(session.powers) : undefined,
    delegated_by: getDelegatorDids(session),
    login_method: session.method,
    trust_level: session.trustLevel,
  };
}
