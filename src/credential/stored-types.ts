// Access tokens do not contain the credential's types, so the session record stores them for protected sites that
// restrict access by type.
import { z } from 'zod';
import type { CredentialTypes } from '../mandate/requirements.js';
import { shortDigest } from './dependencies/model.js';

const credentialTypesSchema = z.object({
  kind: z.enum(['employee', 'machine']),
  types: z.array(z.string()),
  onlyAs: z.array(z.string()).optional(),
});

export const storedCredentialTypesSchema = credentialTypesSchema.extend({
  parents: z.array(credentialTypesSchema),
  /**
   * A digest of the settings under which the types were read. Those settings affect `kind`, `onlyAs` and whether the
   * signer counts as a delegator.
   */
  settings: z.string(),
});

export type StoredCredentialTypes = z.infer<typeof storedCredentialTypesSchema>;

export interface CredentialTypesReader {
  /** Returns the type information to store in the session record for a mandate that this replica has verified. */
  toStoredTypes(mandate: CredentialTypes): StoredCredentialTypes;
  /**
   * Returns a session's credential types under this replica's settings, rereading the credential if the stored types
   * are missing or from other settings. Revocation status is not checked here: session revalidation does that, with its
   * grace period. Rejects with a `Refusal`.
   */
  resolveSessionTypes(session: { credential: string; typing?: StoredCredentialTypes }): Promise<CredentialTypes>;
}

const copyCredentialTypes = ({ kind, types, onlyAs }: CredentialTypes): z.infer<typeof credentialTypesSchema> => ({
  kind,
  types: [...types],
  onlyAs: onlyAs && [...onlyAs],
});

export function createCredentialTypesReader(
  readTypes: (credential: string) => Promise<CredentialTypes>,
  trustFingerprint: string,
  clientTypes: readonly string[] = [],
): CredentialTypesReader {
  const settingsDigest = shortDigest([trustFingerprint, clientTypes.toSorted()]);
  const toStoredTypes = (mandate: CredentialTypes): StoredCredentialTypes => ({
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
