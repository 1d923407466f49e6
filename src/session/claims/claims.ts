// Builds the claims of tokens and userinfo responses from a session. docs/claims.md says who vouches for each claim.
import type { JsonObject } from '../../common/json.js';
import { getParentHolderDids } from '../../credential/parent-credential.js';
import { includesIgnoreCase, isSameOrganization } from '../../mandate/taxonomy.js';
import type { SessionClaims } from '../caller.js';
import { toPermissionStrings } from './permissions.js';
import { getSubClaim, type Session } from '../record.js';

/** The settings that decide which e-mail addresses get `email_verified: true`. */
export interface VerifiedEmailPolicy {
  /** The mail domains that each organisation is known to own. */
  emailDomains: Record<string, string[]>;
  trustStatedEmail: boolean;
}

type MandateClaims = Pick<
  SessionClaims,
  'sub' | 'holder' | 'organization' | 'powers' | 'permissions' | 'delegated_by' | 'login_method' | 'trust_level'
>;

// Programs disagree on how to parse an e-mail address with a second "@", a quote or a space, so such addresses fail.
const PLAIN_EMAIL_PATTERN = /^[^\s\p{C}@"(),:;<>[\\\]]+@([^@]+)$/u;

// E-mail addresses are limited in length, because Unicode normalisation of a very long text can take quadratic time.
const MAX_EMAIL_LENGTH = 320;

/**
 * Returns a plain e-mail address's domain. The NFKC form is checked too, as apps may turn a full-width "@" into "@".
 */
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

export const getMandateeFullName = ({ mandatee }: Session): string | undefined =>
  [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ') || undefined;

/** Builds the name and e-mail claims that the `profile` and `email` scopes allow (OpenID Connect Core §5.4). */
export function buildProfileAndEmailClaims(session: Session, scope: string[], trust: VerifiedEmailPolicy): JsonObject {
  const { givenName, familyName, email } = session.mandatee;
  // `email_verified` needs explicit trust: any company can state any address, and apps link accounts by verified
  // address.
  const verified = trust.trustStatedEmail || organizationOwnsEmailDomain(session, trust) || undefined;
  return {
    ...(scope.includes('profile') && {
      name: getMandateeFullName(session),
      given_name: givenName,
      family_name: familyName,
    }),
    ...(scope.includes('email') && email !== undefined && { email, email_verified: verified }),
  };
}

/** Sessions stored by an earlier release lack `delegatedBy`, so the delegators are then read from the credential. */
const getDelegatorDids = ({ delegatedBy, parentIds, credential }: Session): string[] | undefined =>
  delegatedBy ?? (parentIds.length > 0 ? getParentHolderDids(credential) : undefined);

/** Builds the mandate claims that access tokens, ID tokens and userinfo responses have in common. */
export function buildMandateClaims(session: Session, scope: string[]): MandateClaims {
  return {
    sub: getSubClaim(session),
    holder: session.member === undefined ? undefined : session.mandatee.id,
    organization: session.organization,
    powers: session.powers,
    permissions: scope.includes('permissions') ? toPermissionStrings(session.powers) : undefined,
    delegated_by: getDelegatorDids(session),
    login_method: session.method,
    trust_level: session.trustLevel,
  };
}
