import { pino } from 'pino';
import { getErrorMessage } from '../common/text.js';
import type { Log } from './telemetry.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export interface LogOptions {
  level: (typeof LOG_LEVELS)[number];
}

// One system call for each record would cost more than the gate check that it tells of.
const BATCH_CHARACTERS = 32 * 1024;
const BATCH_MS = 50;
// Node.js keeps without bound whatever a pipe's reader has not taken yet.
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;

let batch = '';
let flushTimer: NodeJS.Timeout | undefined;
let droppedRecords = 0;
let processHooksInstalled = false;
let cachedTimestamp = { at: 0, text: '' };

function flush(): void {
  clearTimeout(flushTimer);
  flushTimer = undefined;
  if (process.stdout.writableLength > MAX_UNREAD_BYTES) {
    droppedRecords += batch.split('\n').length - 1;
  } else if (batch) {
    const notice = `{"level":"error"${formatTimestamp()},"dropped":${droppedRecords},"msg":"the log was not read in time"}\n`;
    process.stdout.write(droppedRecords ? notice + batch : batch);
    droppedRecords = 0;
  }
  batch = '';
}

function write(line: string): void {
  batch += line;
  if (batch.length >= BATCH_CHARACTERS) flush();
  else flushTimer ??= setTimeout(flush, BATCH_MS);
}

function formatTimestamp(): string {
  const at = Date.now();
  if (at !== cachedTimestamp.at) cachedTimestamp = { at, text: `,"time":"${new Date(at).toISOString()}"` };
  return cachedTimestamp.text;
}

/** Libraries hang requests and their values on errors, so only these three fields are written. */
function describeError(error: unknown): unknown {
  return error instanceof Error
    ? { type: error.name, message: error.message, stack: error.stack }
    : getErrorMessage(error);
}

/** JSON records on standard output, one a line. */
export function createLog({ level }: LogOptions): Log & { flush(): void } {
  if (!processHooksInstalled) {
    processHooksInstalled = true;
    process.on('exit', flush);
    // A log reader that goes away must not take the logins with it.
    process.stdout.on('error', () => undefined);
  }
  const logger = pino(
    {
      level,
      base: undefined,
      timestamp: formatTimestamp,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError, error: describeError },
    },
    { write },
  );
  return {
    debug: (fields, message) => logger.debug(fields, message),
    info: (fields, message) => logger.info(fields, message),
    warn: (fields, message) => logger.warn(fields, message),
    error: (fields, message) => logger.error(fields, message),
    flush,
  };
}
