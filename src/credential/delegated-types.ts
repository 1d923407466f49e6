// A client may admit by type, so a type is authority, and a delegator has no more of it than their own mandates give.
import { listOf } from '../common/json.js';
import type { Credential } from './read/credential.js';
import { canonical } from './read/claim-reader.js';
import { isFixedName } from './read/credential-kind.js';

const TYPE_FIELDS = ['type', 'vct', '@type'];

/** The credential without the types that its parents lack, in its document too. The fixed names of its kind stay. */
export function withParentsTypes(credential: Credential, parents: readonly { credential: Credential }[]): Credential {
  const held = new Set<unknown>(['VerifiableCredential', ...parents.flatMap((parent) => parent.credential.types)]);
  const stays = (type: unknown): boolean =>
    held.has(type) || (typeof type === 'string' && isFixedName(type, credential.kind));
  const members = Object.entries(credential.document).flatMap(([name, value]): [string, unknown][] => {
    if (!TYPE_FIELDS.includes(canonical(name))) return [[name, value]];
    const kept = listOf(value).filter(stays);
    if (Array.isArray(value)) return [[name, kept]];
    return kept.length > 0 ? [[name, value]] : [];
  });
  return { ...credential, types: credential.types.filter(stays), document: Object.fromEntries(members) };
}
