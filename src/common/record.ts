import type { z } from 'zod';

/** How one kind of record is written to the store and read back. */
export interface RecordFormat<T> {
  encode(record: T): string;
  /** A record that is absent, damaged or of an unknown format version admits nobody: all read as undefined. */
  decode(stored: string | undefined): T | undefined;
}

/**
 * An earlier release drops the fields that it does not know. `versionOf` gives a later version to a record that it must
 * therefore not act on, and a record is read only under the version that it would be written with.
 */
export function createRecordFormat<T extends object>(
  schema: z.ZodType<T>,
  versionOf: (record: T) => number = () => 1,
): RecordFormat<T> {
  return {
    encode: (record) => JSON.stringify({ v: versionOf(record), ...record }),
    decode(stored) {
      if (stored === undefined) return undefined;
      try {
        const value = JSON.parse(stored) as { v?: unknown };
        const record = schema.safeParse(value).data;
        return record && value.v === versionOf(record) ? record : undefined;
      } catch {
        return undefined;
      }
    },
  };
}
