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

const RELOAD_CHECK_INTERVAL_MS = 10_000;

async function loadCrlFile(path: string, known?: CrlFile): Promise<CrlFile> {
  try {
    const { ino, size, mtimeMs } = await stat(path);
    const version = `${ino} ${size} ${mtimeMs}`;
    return version === known?.version ? known : { path, version, crls: await readCrls(await readFile(path)) };
  } catch (cause) {
    throw new Error(`${path}: ${getErrorMessage(cause)}`, { cause });
  }
}

/**
 * The CRLs in local files. CRLs expire, so a file that has changed is read again, in the background, when they are
 * asked for. The same array comes back until one has.
 */
export async function openCrlFiles(
  paths: readonly string[],
  { now, log }: { now: Clock; log: Log },
): Promise<() => readonly Crl[]> {
  let files = await Promise.all(paths.map((path) => loadCrlFile(path)));
  let crls = files.flatMap((file) => file.crls);
  let lookAt = now() + RELOAD_CHECK_INTERVAL_MS;

  const reload = (file: CrlFile): Promise<CrlFile> =>
    loadCrlFile(file.path, file).catch((error: unknown) => {
      log.warn({ error: getErrorMessage(error) }, 'a CRL file cannot be read again; its last copy stays in use');
      return file;
    });

  async function look(): Promise<void> {
    lookAt = Infinity;
    const reloaded = await Promise.all(files.map(reload));
    if (reloaded.some((file, index) => file !== files[index])) crls = reloaded.flatMap((file) => file.crls);
    files = reloaded;
    lookAt = now() + RELOAD_CHECK_INTERVAL_MS;
  }

  return () => {
    if (now() >= lookAt) void look();
    return crls;
  };
}
