import { pino } from 'pino';
import { getErrorMessage } from '../common/text.js';
import type { Log } from './telemetry.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export interface LogOptions {
  level: (typeof LOG_LEVELS)[number];
}

// Log records are written in batches, because one system call per record would cost more than the gate check being
// logged.
const BATCH_CHARACTERS = 32 * 1024;
const BATCH_MS = 50;
// Log records are dropped once this much output is unread, because Node.js would otherwise buffer without limit for a
// slow pipe reader.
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
    const droppedWarning = `{"level":"error"${formatTimestamp()},"dropped":${droppedRecords},"msg":"the log was not read in time"}\n`;
    process.stdout.write(droppedRecords ? droppedWarning + batch : batch);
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
  const now = Date.now();
  if (now !== cachedTimestamp.at) cachedTimestamp = { at: now, text: `,"time":"${new Date(now).toISOString()}"` };
  return cachedTimestamp.text;
}

/**
 * Logs only an error's type, message and stack, because libraries attach requests and their sensitive values to errors.
 */
function describeError(error: unknown): unknown {
  return error instanceof Error
    ? { type: error.name, message: error.message, stack: error.stack }
    : getErrorMessage(error);
}

/** Creates a logger that writes one JSON record per line to standard output. */
export function createLog({ level }: LogOptions): Log & { flush(): void } {
  if (!processHooksInstalled) {
    processHooksInstalled = true;
    process.on('exit', flush);
    // Ignore errors on standard output, so that a closed log pipe does not crash the gateway.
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
