import { basename } from 'node:path';
import { sha256Base64url } from '../common/secrets.js';
import { VERSION } from '../common/version.js';
import { Certificate } from '../pki/certificate.js';
import type { TrustConfig } from './trust.js';

// These settings control only refresh intervals and cache locations. They cannot change a verification result, so the
// trust fingerprint omits them.
const KEYS_EXCLUDED_FROM_FINGERPRINT = new Set([
  'statusCacheSeconds',
  'revocationRefreshSeconds',
  'refreshSeconds',
  'cacheDir',
]);
// Only the base name of a file path goes into the trust fingerprint, because replicas may keep the same files in
// different directories.
const SETTINGS_HOLDING_FILE_PATHS = new Set(['file', 'directory', 'crls']);

function normalizeForFingerprint(key: string, value: unknown): unknown {
  if (KEYS_EXCLUDED_FROM_FINGERPRINT.has(key)) return undefined;
  if (SETTINGS_HOLDING_FILE_PATHS.has(key) && value !== undefined) {
    return [value as string | string[]].flat().map((path) => basename(path));
  }
  if (Array.isArray(value) && value[0] instanceof Certificate) {
    return (value as Certificate[]).map(({ fingerprint }) => fingerprint).sort();
  }
  return value;
}

/**
 * Hashes the trust configuration and the gateway's version. Replicas with equal fingerprints reach the same
 * verification result for every credential; replicas with different fingerprints may not.
 */
export const computeTrustFingerprint = (trust: TrustConfig['trust']): string =>
  sha256Base64url(JSON.stringify([VERSION, trust], normalizeForFingerprint)).slice(0, 22);
