import { pino } from 'pino';
import { getErrorMessage } from '../common/text.js';
import type { Log } from './telemetry.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export interface LogOptions {
  level: (typeof LOG_LEVELS)[number];
}

// Log records are written in batches, because one system call per record would cost more than the gate check being
// logged.
const LOG_BATCH_MAX_CHARACTERS = 32 * 1024;
const LOG_FLUSH_DELAY_MS = 50;
// Log records are dropped once this much output is unread, because Node.js would otherwise buffer without limit for a
// slow pipe reader.
const MAX_STDOUT_BACKLOG_BYTES = 16 * 1024 * 1024;

let bufferedLogLines = '';
let logFlushTimer: NodeJS.Timeout | undefined;
let droppedLogRecordCount = 0;
let processHooksInstalled = false;
let cachedLogTimeField = { at: 0, text: '' };

function flushLogBuffer(): void {
  clearTimeout(logFlushTimer);
  logFlushTimer = undefined;
  if (process.stdout.writableLength > MAX_STDOUT_BACKLOG_BYTES) {
    droppedLogRecordCount += bufferedLogLines.split('\n').length - 1;
  } else if (bufferedLogLines) {
    const droppedWarning = `{"level":"error"${formatLogTimeField()},"dropped":${droppedLogRecordCount},"msg":"the log was not read in time"}\n`;
    process.stdout.write(droppedLogRecordCount ? droppedWarning + bufferedLogLines : bufferedLogLines);
    droppedLogRecordCount = 0;
  }
  bufferedLogLines = '';
}

function bufferLogLine(line: string): void {
  bufferedLogLines += line;
  if (bufferedLogLines.length >= LOG_BATCH_MAX_CHARACTERS) flushLogBuffer();
  else logFlushTimer ??= setTimeout(flushLogBuffer, LOG_FLUSH_DELAY_MS);
}

function formatLogTimeField(): string {
  const now = Date.now();
  if (now !== cachedLogTimeField.at) cachedLogTimeField = { at: now, text: `,"time":"${new Date(now).toISOString()}"` };
  return cachedLogTimeField.text;
}

/**
 * Logs only an error's type, message and stack, because libraries attach requests and their sensitive values to errors.
 */
function serializeErrorForLog(error: unknown): unknown {
  return error instanceof Error
    ? { type: error.name, message: error.message, stack: error.stack }
    : getErrorMessage(error);
}

/** Creates a logger that writes one JSON record per line to standard output. */
export function createLog({ level }: LogOptions): Log & { flush(): void } {
  if (!processHooksInstalled) {
    processHooksInstalled = true;
    process.on('exit', flushLogBuffer);
    // Ignore errors on standard output, so that a closed log pipe does not crash the gateway.
    process.stdout.on('error', () => undefined);
  }
  const logger = pino(
    {
      level,
      base: undefined,
      timestamp: formatLogTimeField,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: serializeErrorForLog, error: serializeErrorForLog },
    },
    { write: bufferLogLine },
  );
  return {
    debug: (fields, message) => logger.debug(fields, message),
    info: (fields, message) => logger.info(fields, message),
    warn: (fields, message) => logger.warn(fields, message),
    error: (fields, message) => logger.error(fields, message),
    flush: flushLogBuffer,
  };
}
