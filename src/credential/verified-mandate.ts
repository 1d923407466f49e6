// Converts a validated credential into the public parts of its verdict.
import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { deriveMemberSubject } from './member-subject.js';
import { collectParentJwts } from './read/powers.js';
import type { ValidatedCredential } from './validated-credential.js';
import type { VerifiedMandate } from './verdict.js';

function getEarliestExpiry({ credential, signer, holder, parents }: ValidatedCredential): number {
  return Math.min(
    credential.period.end?.time ?? Infinity,
    signer.expiresAt,
    holder.expiresAt,
    ...parents.map(getEarliestExpiry),
  );
}

export function toVerifiedMandate(validated: ValidatedCredential): VerifiedMandate {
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
    member: deriveMemberSubject(validated),
    ...(email === undefined && contactEmail !== undefined && { emailIsContact: true }),
    signer: {
      standing,
      organization: signer.identity.organizationIdentifier,
      name: signer.identity.commonName,
      fingerprint: signer.fingerprint,
      // Copied, because the signer is cached and the verdict is the caller's to change.
      level: { ...signer.level },
      path: [...signer.path],
    },
    powers: validated.powers,
    ...(validated.ignoredPowers && { ignoredPowers: validated.ignoredPowers }),
    parents: validated.parents.map(toVerifiedMandate),
    expiresAt: isoTime(getEarliestExpiry(validated)),
  };
}

/** A parent's JWT is another person's credential, and would not fit in a token. An ignored power would read as granted. */
export function getDocumentWithoutParentJwts({ credential, parents, ignoredPowers }: ValidatedCredential): JsonObject {
  if (parents.length === 0 && !ignoredPowers) return credential.document;
  const parentJwts: Set<unknown> = collectParentJwts(credential.powers);
  const ignored = new Set<unknown>(credential.powers.flatMap((power) => (power.unknownMembers ? power.written : [])));
  const text = JSON.stringify(credential.document, (_name, value: unknown) => {
    if (parentJwts.has(value)) return undefined;
    // A single power may stand in place of the list.
    if (ignored.has(value)) return [];
    return Array.isArray(value) ? value.filter((item) => !ignored.has(item)) : value;
  });
  return JSON.parse(text) as JsonObject;
}
