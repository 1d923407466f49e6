// Loads the trust anchors and trusted lists that the `verify`, `cert`, `receipt` and `trust` commands validate against.
import type { Clock } from '../common/clock.js';
import { getErrorMessage, toPrintable } from '../common/text.js';
import { loadTrustConfig } from '../config/load.js';
import type { TrustConfig } from '../config/trust.js';
import { createSignerTrust, type SignerTrustWithLifecycle } from '../eidas/signer-trust.js';
import { OFFLINE_FETCH, type OutboundFetch } from '../http/outbound.js';
import { NOOP_TELEMETRY, type Telemetry } from '../telemetry/telemetry.js';
import { UsageError, type SharedTrustCliOptions } from './command.js';
import { readTrustAnchorFile } from './input.js';

export interface CliTrustContext {
  /** The configuration's `trust` section, plus the trust anchors given with `--anchor`. */
  trust: TrustConfig['trust'];
  /** The clock used for validation. If `--at` was given, the clock always returns that time. */
  now: Clock;
  outbound: OutboundFetch;
  telemetry: Telemetry;
  /** Validates signers' certificates. Its trusted lists are already loaded, and it has no timers running. */
  signers: SignerTrustWithLifecycle;
}

const NOTHING_TRUSTED_NOTE = 'Nothing is trusted in this run: give --config with a trust section, or --anchor.';

export const buildNoteIfNothingTrusted = ({ anchors, euLists }: CliTrustContext['trust']): string[] =>
  anchors.length === 0 && !euLists ? [NOTHING_TRUSTED_NOTE] : [];

/** Loads the HTTP client on the first request, because the client is slow to load and most commands fetch nothing. */
function createLazyHttpClient(settings: TrustConfig['outbound'], telemetry: Telemetry): OutboundFetch {
  let loading: Promise<OutboundFetch> | undefined;
  return async (request) => {
    loading ??= import('../outbound/guarded-fetch.js').then(({ createSsrfGuardedFetch: createOutbound }) =>
      createOutbound(settings, telemetry),
    );
    return (await loading)(request);
  };
}

/**
 * Prints the progress of loading the EU trusted lists: as one updating line on a terminal, or else as a line per 25%.
 */
function printTrustedListProgress(done: number, total: number): void {
  const line = `Loading the EU trusted lists: ${done} of ${total}`;
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${done < total ? line : ''}`);
  else if (done > 0 && (done === total || done % Math.ceil(total / 4) === 0)) process.stderr.write(`${line}\n`);
}

// Print only the warning that the trusted list cache is unusable. The command's result shows all other problems.
const cacheWarningOnlyTelemetry: Telemetry = {
  ...NOOP_TELEMETRY,
  log: {
    ...NOOP_TELEMETRY.log,
    warn(fields, message) {
      if ('cache' in fields) process.stderr.write(`Warning: ${message} (${toPrintable(String(fields.cache))})\n`);
    },
  },
};

/** Reads the trust settings, and loads the EU trusted lists if the settings enable them. */
export async function loadCliTrustContext(
  options: SharedTrustCliOptions,
  config = loadTrustConfig(options.config),
): Promise<CliTrustContext> {
  const anchorsFromFlags = await Promise.all((options.anchor ?? []).map(readTrustAnchorFile));
  const trust = { ...config.trust, anchors: [...config.trust.anchors, ...anchorsFromFlags.flat()] };
  const { at } = options;
  const now = at ? () => at.getTime() : Date.now;
  const outbound = options.offline ? OFFLINE_FETCH : createLazyHttpClient(config.outbound, cacheWarningOnlyTelemetry);

  const signers = createSignerTrust(trust, {
    now,
    outbound,
    telemetry: cacheWarningOnlyTelemetry,
    onProgress: printTrustedListProgress,
    patient: true,
  });
  if (trust.euLists) process.stderr.write(`Loading the EU's list of lists${process.stderr.isTTY ? '' : '\n'}`);
  try {
    await signers.start();
  } catch (cause) {
    throw new UsageError(toPrintable(getErrorMessage(cause)), { cause });
  } finally {
    await signers.close();
  }
  return { trust, now, outbound, telemetry: cacheWarningOnlyTelemetry, signers };
}
