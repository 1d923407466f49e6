import { basename } from 'node:path';
import { digest } from '../common/secrets.js';
import { VERSION } from '../common/version.js';
import { Certificate } from '../pki/certificate.js';
import type { TrustConfig } from './trust.js';

// These say how soon a source is asked again, or where its copy is kept, and change no verdict.
const TIMING = new Set(['statusCacheSeconds', 'revocationRefreshSeconds', 'refreshSeconds', 'cacheDir']);
// Replicas may keep the same files in different places.
const PATHS = new Set(['file', 'directory', 'crls']);

function plainly(key: string, value: unknown): unknown {
  if (TIMING.has(key)) return undefined;
  if (PATHS.has(key) && value !== undefined) return [value as string | string[]].flat().map((path) => basename(path));
  if (Array.isArray(value) && value[0] instanceof Certificate) {
    return (value as Certificate[]).map(({ fingerprint }) => fingerprint).sort();
  }
  return value;
}

/** The same for replicas that judge every credential alike, and another wherever they might not. */
export const nameOfTrust = (trust: TrustConfig['trust']): string =>
  digest(JSON.stringify([VERSION, trust], plainly)).slice(0, 22);
