// Where a sandbox keeps its things: in memory, or in a folder that `dev` and `issue` may use at the same time.
import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError } from '../common/errors.js';
import { randomToken } from '../common/secrets.js';

/** Named JSON values. A name is always ours, or has been checked to hold no path. */
export interface StateStore {
  get<T>(name: string): T | undefined;
  put(name: string, value: unknown): void;
  /** Stores the value unless the name is taken, and gives what the name then holds. */
  putIfAbsent<T>(name: string, value: T): T;
  keys(): string[];
}

export function createMemoryStateStore(): StateStore {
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

/** Writes beside the file, then lets `place` put it there whole, so that no other process reads half of it. */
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

/** Nothing is cached, so what another process wrote counts at once. */
export function createFolderStateStore(folder: string): StateStore {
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
