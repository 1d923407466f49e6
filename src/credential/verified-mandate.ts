// Builds the `mandate` and `document` members of an accepted verdict from a validated credential.
import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { deriveStableMandateeSub } from './member-subject.js';
import { collectParentCredentialJwts } from './read/powers.js';
import type { CredentialValidatedExceptStatus } from './validated-credential.js';
import type { VerifiedMandate } from './verdict.js';

function getEarliestExpiry({ credential, signer, holder, parents }: CredentialValidatedExceptStatus): number {
  return Math.min(
    credential.period.end?.time ?? Infinity,
    signer.expiresAt,
    holder.expiresAt,
    ...parents.map(getEarliestExpiry),
  );
}

export function toVerifiedMandate(validated: CredentialValidatedExceptStatus): VerifiedMandate {
  const { credential, signer, holder, standing } = validated;
  const { givenName, familyName, email, contactEmail } = credential.mandatee;
  return {
    credentialId: credential.ids[0],
    format: credential.format,
    kind: credential.kind,
    types: credential.types,
    ...(credential.onlyAs && { onlyAs: credential.onlyAs }),
    organization: validated.organization,
    mandator: { name: credential.mandator.name },
    mandatee: { id: holder.id, givenName, familyName, email: email ?? contactEmail },
    member: deriveStableMandateeSub(validated),
    ...(email === undefined && contactEmail !== undefined && { emailIsContact: true }),
    signer: {
      standing,
      organization: signer.identity.organizationIdentifier,
      name: signer.identity.commonName,
      fingerprint: signer.fingerprint,
      // Copy the signer's details: the signer object is cached, and the caller may modify the verdict.
      level: { ...signer.level },
      path: [...signer.path],
    },
    powers: validated.powers,
    ...(validated.ignoredPowers && { ignoredPowers: validated.ignoredPowers }),
    parents: validated.parents.map(toVerifiedMandate),
    expiresAt: isoTime(getEarliestExpiry(validated)),
  };
}

/**
 * Returns the credential's JSON without embedded parent JWTs and ignored powers. A parent JWT is another person's
 * credential and too large for a token, and an app could mistake an ignored power for a granted power.
 */
export function stripParentJwtsAndIgnoredPowers({
  credential,
  parents,
  ignoredPowers,
}: CredentialValidatedExceptStatus): JsonObject {
  if (parents.length === 0 && !ignoredPowers) return credential.document;
  const parentJwts: Set<unknown> = collectParentCredentialJwts(credential.powers);
  const ignored = new Set<unknown>(credential.powers.flatMap((power) => (power.unknownMembers ? power.written : [])));
  const text = JSON.stringify(credential.document, (_name, value: unknown) => {
    if (parentJwts.has(value)) return undefined;
    // The `power` claim may be a single object instead of an array.
    if (ignored.has(value)) return [];
    return Array.isArray(value) ? value.filter((item) => !ignored.has(item)) : value;
  });
  return JSON.parse(text) as JsonObject;
}
