// Storage for the sandbox's keys, users and companies: in memory, or in a folder that the `dev` and `issue` commands
// can use at the same time.
import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError } from '../common/errors.js';
import { randomToken } from '../common/secrets.js';

/** A key-value store of JSON values. Keys become file names, so callers pass only generated or validated keys. */
export interface SandboxStateStore {
  get<T>(name: string): T | undefined;
  put(name: string, value: unknown): void;
  /** Stores the value unless the key already exists, and returns the value that the key holds afterwards. */
  putIfAbsent<T>(name: string, value: T): T;
  keys(): string[];
}

export function createMemoryStateStore(): SandboxStateStore {
  const values = new Map<string, unknown>();
  return {
    get: <T>(name: string) => values.get(name) as T | undefined,
    put: (name, value) => void values.set(name, value),
    putIfAbsent<T>(name: string, value: T) {
      if (!values.has(name)) values.set(name, value);
      return values.get(name) as T;
    },
    keys: () => [...values.keys()],
  };
}

/**
 * Writes a temporary file and then renames or links it to `file`, so that no other process reads a partly written file.
 */
export function writeFileAtomically(file: string, text: string, mode: number, moveIntoPlace = renameSync): void {
  const temporaryFile = `${file}.${randomToken(6)}.tmp`;
  try {
    writeFileSync(temporaryFile, text, { mode });
    moveIntoPlace(temporaryFile, file);
  } finally {
    rmSync(temporaryFile, { force: true });
  }
}

/** Creates the error for a file in the sandbox's `--dir` folder that is damaged, or that no sandbox wrote. */
export const createCorruptStateError = (message: string): GatewayError =>
  new GatewayError(message, { reason: 'corrupt_sandbox_state' });

/**
 * Creates a store with one JSON file per key. Reads are not cached, so another process's writes are visible at once.
 */
export function createFolderStateStore(folder: string): SandboxStateStore {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, '.gitignore'), '*\n');
  const getFilePath = (name: string): string => join(folder, `${name}.json`);

  function get<T>(name: string): T | undefined {
    if (!existsSync(getFilePath(name))) return undefined;
    const text = readFileSync(getFilePath(name), 'utf8');
    try {
      return JSON.parse(text) as T;
    } catch {
      throw createCorruptStateError(
        `${getFilePath(name)} is damaged. Delete it, or the whole folder for a new sandbox.`,
      );
    }
  }

  return {
    get,
    put: (name, value) => writeFileAtomically(getFilePath(name), JSON.stringify(value), 0o600),
    putIfAbsent<T>(name: string, value: T) {
      try {
        writeFileAtomically(getFilePath(name), JSON.stringify(value), 0o600, linkSync);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      }
      return get(name) as T;
    },
    keys: () => readdirSync(folder).flatMap((file) => (file.endsWith('.json') ? [file.slice(0, -5)] : [])),
  };
}
