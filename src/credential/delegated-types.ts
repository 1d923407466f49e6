// A client may admit by type, so a type is authority, and a delegator has no more of it than their own mandates give.
import { toArray } from '../common/json.js';
import type { ParsedCredential } from './read/credential.js';
import { normalizeClaimName } from './read/claim-reader.js';
import { isFixedName } from './read/credential-kind.js';

const TYPE_CLAIM_NAMES = ['type', 'vct', '@type'];

/** The credential without the types that its parents lack, in its document too. The fixed names of its kind stay. */
export function restrictToParentTypes(
  credential: ParsedCredential,
  parents: readonly { credential: ParsedCredential }[],
): ParsedCredential {
  const held = new Set<unknown>(['VerifiableCredential', ...parents.flatMap((parent) => parent.credential.types)]);
  const stays = (type: unknown): boolean =>
    held.has(type) || (typeof type === 'string' && isFixedName(type, credential.kind));
  const members = Object.entries(credential.document).flatMap(([name, value]): [string, unknown][] => {
    if (!TYPE_CLAIM_NAMES.includes(normalizeClaimName(name))) return [[name, value]];
    const kept = toArray(value).filter(stays);
    if (Array.isArray(value)) return [[name, kept]];
    return kept.length > 0 ? [[name, value]] : [];
  });
  return { ...credential, types: credential.types.filter(stays), document: Object.fromEntries(members) };
}
