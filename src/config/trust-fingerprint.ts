import { basename } from 'node:path';
import { sha256Base64url } from '../common/secrets.js';
import { VERSION } from '../common/version.js';
import { Certificate } from '../pki/certificate.js';
import type { TrustConfig } from './trust.js';

// These say how soon a source is asked again, or where its copy is kept, and change no verdict.
const KEYS_EXCLUDED_FROM_FINGERPRINT = new Set([
  'statusCacheSeconds',
  'revocationRefreshSeconds',
  'refreshSeconds',
  'cacheDir',
]);
// Replicas may keep the same files in different places.
const FILE_PATH_KEYS = new Set(['file', 'directory', 'crls']);

function normalizeForFingerprint(key: string, value: unknown): unknown {
  if (KEYS_EXCLUDED_FROM_FINGERPRINT.has(key)) return undefined;
  if (FILE_PATH_KEYS.has(key) && value !== undefined)
    return [value as string | string[]].flat().map((path) => basename(path));
  if (Array.isArray(value) && value[0] instanceof Certificate) {
    return (value as Certificate[]).map(({ fingerprint }) => fingerprint).sort();
  }
  return value;
}

/** The same for replicas that judge every credential alike, and another wherever they might not. */
export const computeTrustFingerprint = (trust: TrustConfig['trust']): string =>
  sha256Base64url(JSON.stringify([VERSION, trust], normalizeForFingerprint)).slice(0, 22);
