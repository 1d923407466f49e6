// Access tokens do not contain the credential's types, so the session record stores them for protected sites that
// restrict access by type.
import { z } from 'zod';
import type { CredentialTypeInfo } from '../mandate/requirements.js';
import { shortJsonDigest } from './dependencies/model.js';

const credentialTypeInfoSchema = z.object({
  kind: z.enum(['employee', 'machine']),
  types: z.array(z.string()),
  onlyAs: z.array(z.string()).optional(),
});

export const storedCredentialTypesSchema = credentialTypeInfoSchema.extend({
  parents: z.array(credentialTypeInfoSchema),
  /**
   * A digest of the settings under which the types were read. Those settings affect `kind`, `onlyAs` and whether the
   * signer counts as a delegator.
   */
  settings: z.string(),
});

export type StoredCredentialTypes = z.infer<typeof storedCredentialTypesSchema>;

export interface SessionCredentialTypesResolver {
  /** Returns the type information to store in the session record for a mandate that this replica has verified. */
  toStoredTypes(mandate: CredentialTypeInfo): StoredCredentialTypes;
  /**
   * Returns a session's credential types under this replica's settings, rereading the credential if the stored types
   * are missing or from other settings. Revocation status is not checked here: session revalidation does that, with its
   * grace period. Rejects with a `Refusal`.
   */
  resolveSessionTypes(session: { credential: string; typing?: StoredCredentialTypes }): Promise<CredentialTypeInfo>;
}

const copyCredentialTypes = ({
  kind,
  types,
  onlyAs,
}: CredentialTypeInfo): z.infer<typeof credentialTypeInfoSchema> => ({
  kind,
  types: [...types],
  onlyAs: onlyAs && [...onlyAs],
});

export function createSessionCredentialTypesResolver(
  readTypes: (credential: string) => Promise<CredentialTypeInfo>,
  trustFingerprint: string,
  clientTypes: readonly string[] = [],
): SessionCredentialTypesResolver {
  const settingsDigest = shortJsonDigest([trustFingerprint, clientTypes.toSorted()]);
  const toStoredTypes = (mandate: CredentialTypeInfo): StoredCredentialTypes => ({
    ...copyCredentialTypes(mandate),
    parents: mandate.parents?.map(copyCredentialTypes) ?? [],
    settings: settingsDigest,
  });
  return {
    toStoredTypes,
    async resolveSessionTypes({ credential, typing: stored }) {
      if (stored?.settings === settingsDigest) return stored;
      return toStoredTypes(await readTypes(credential));
    },
  };
}
