// No token says what type its credential has, so a session keeps that for a site that has to know.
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
  /** Names the settings that it was read under, since they decide `kind`, `onlyAs` and who delegated. */
  settings: z.string(),
});

export type StoredCredentialTypes = z.infer<typeof storedCredentialTypesSchema>;

export interface CredentialTypesReader {
  /** What a session keeps of a mandate that this replica verified. */
  toStoredTypes(mandate: CredentialTypes): StoredCredentialTypes;
  /**
   * A session's types under this replica's settings. Where it has kept none under these, its credential is read again.
   * No status is asked for, since that is the re-check's to judge, with the grace. Rejects with a `Refusal`.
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
