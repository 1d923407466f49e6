import { readFile, stat } from 'node:fs/promises';
import type { Clock } from '../common/clock.js';
import { getErrorMessage } from '../common/text.js';
import type { Log } from '../telemetry/telemetry.js';
import type { Crl } from './crl.js';
import { readCrls } from './files.js';

interface CrlFile {
  path: string;
  version: string;
  crls: Crl[];
}

const CRL_FILE_CHECK_INTERVAL_MS = 10_000;

async function loadCrlFileIfChanged(path: string, previous?: CrlFile): Promise<CrlFile> {
  try {
    const { ino, size, mtimeMs } = await stat(path);
    const version = `${ino} ${size} ${mtimeMs}`;
    return version === previous?.version ? previous : { path, version, crls: await readCrls(await readFile(path)) };
  } catch (cause) {
    throw new Error(`${path}: ${getErrorMessage(cause)}`, { cause });
  }
}

/**
 * Loads CRLs from local files and returns a getter for them. Because CRLs expire, calling the getter periodically
 * reloads changed files in the background. The getter returns the same array instance until a file changes.
 */
export async function openReloadingCrlFiles(
  paths: readonly string[],
  { now, log }: { now: Clock; log: Log },
): Promise<() => readonly Crl[]> {
  let files = await Promise.all(paths.map((path) => loadCrlFileIfChanged(path)));
  let crls = files.flatMap((file) => file.crls);
  let nextCheckAt = now() + CRL_FILE_CHECK_INTERVAL_MS;

  const reloadFile = (file: CrlFile): Promise<CrlFile> =>
    loadCrlFileIfChanged(file.path, file).catch((error: unknown) => {
      log.warn({ error: getErrorMessage(error) }, 'a CRL file cannot be read again; its last copy stays in use');
      return file;
    });

  async function reloadChangedFiles(): Promise<void> {
    nextCheckAt = Infinity;
    const reloaded = await Promise.all(files.map(reloadFile));
    if (reloaded.some((file, index) => file !== files[index])) crls = reloaded.flatMap((file) => file.crls);
    files = reloaded;
    nextCheckAt = now() + CRL_FILE_CHECK_INTERVAL_MS;
  }

  return () => {
    if (now() >= nextCheckAt) void reloadChangedFiles();
    return crls;
  };
}
