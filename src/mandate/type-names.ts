import { includesIgnoreCase } from './taxonomy.js';

/** What JSON-LD expands a type to when no context but the data model's own defines it. */
export const ISSUER_DEPENDENT_VOCAB = 'https://www.w3.org/ns/credentials/issuer-dependent#';

export const compactTypeName = (type: string): string =>
  type.startsWith(ISSUER_DEPENDENT_VOCAB) ? type.slice(ISSUER_DEPENDENT_VOCAB.length) : type;

/** Wallets are asked for a type both short and expanded, so either form counts. */
export const includesCredentialType = (types: readonly string[], type: string): boolean =>
  includesIgnoreCase(types.map(compactTypeName), compactTypeName(type));
