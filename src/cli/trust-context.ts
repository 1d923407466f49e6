// The trust that `verify`, `cert`, `receipt` and `trust` judge by.
import type { Clock } from '../common/clock.js';
import { getErrorMessage, toPrintable } from '../common/text.js';
import { loadTrustConfig } from '../config/load.js';
import type { TrustConfig } from '../config/trust.js';
import { createSignerTrust, type ManagedSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE, type Outbound } from '../http/outbound.js';
import { SILENT, type Telemetry } from '../telemetry/telemetry.js';
import { UsageError, type TrustCommandOptions } from './command.js';
import { readAnchors } from './input.js';

export interface CommandTrustContext {
  /** The `trust` section, with the anchors of the command line added. */
  trust: TrustConfig['trust'];
  /** Stands still at `--at`, where that is given. */
  now: Clock;
  outbound: Outbound;
  telemetry: Telemetry;
  /** With its lists loaded. It does not keep the process alive. */
  signers: ManagedSignerTrust;
}

const NO_TRUST_NOTE = 'Nothing is trusted in this run: give --config with a trust section, or --anchor.';

export const buildTrustNotes = ({ anchors, euLists }: CommandTrustContext['trust']): string[] =>
  anchors.length === 0 && !euLists ? [NO_TRUST_NOTE] : [];

/** The HTTP client takes long to load, and most runs fetch nothing. */
function createLazyOutbound(settings: TrustConfig['outbound'], telemetry: Telemetry): Outbound {
  let loading: Promise<Outbound> | undefined;
  return async (request) => {
    loading ??= import('../outbound/guarded-fetch.js').then(({ createOutbound }) =>
      createOutbound(settings, telemetry),
    );
    return (await loading)(request);
  };
}

/** One line that a terminal rewrites; elsewhere, a line for each quarter. */
function showProgress(done: number, total: number): void {
  const line = `Loading the EU trusted lists: ${done} of ${total}`;
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${done < total ? line : ''}`);
  else if (done > 0 && (done === total || done % Math.ceil(total / 4) === 0)) process.stderr.write(`${line}\n`);
}

// A cache that cannot be used is the one warning that no verdict or table would show.
const telemetry: Telemetry = {
  ...SILENT,
  log: {
    ...SILENT.log,
    warn(fields, message) {
      if ('cache' in fields) process.stderr.write(`Warning: ${message} (${toPrintable(String(fields.cache))})\n`);
    },
  },
};

/** Reads the settings, and loads the lists if they are on. */
export async function loadTrustContext(
  options: TrustCommandOptions,
  config = loadTrustConfig(options.config),
): Promise<CommandTrustContext> {
  const anchorsFromFlags = await Promise.all((options.anchor ?? []).map(readAnchors));
  const trust = { ...config.trust, anchors: [...config.trust.anchors, ...anchorsFromFlags.flat()] };
  const { at } = options;
  const now = at ? () => at.getTime() : Date.now;
  const outbound = options.offline ? OFFLINE : createLazyOutbound(config.outbound, telemetry);

  const signers = createSignerTrust(trust, { now, outbound, telemetry, onProgress: showProgress, patient: true });
  if (trust.euLists) process.stderr.write(`Loading the EU's list of lists${process.stderr.isTTY ? '' : '\n'}`);
  try {
    await signers.start();
  } catch (cause) {
    throw new UsageError(toPrintable(getErrorMessage(cause)), { cause });
  } finally {
    await signers.close();
  }
  return { trust, now, outbound, telemetry, signers };
}
