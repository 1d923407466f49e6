// The verifier as a library function. It is the one that logins and the verify command use.
import { parseTrustConfig } from './config/load.js';
import type { TrustSettings } from './config/trust.js';
import type { RelyingPartyOptions } from './credential/options.js';
import type { CredentialVerifier } from './credential/verdict.js';
import { createCredentialVerifier } from './credential/verifier.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { OFFLINE } from './http/outbound.js';
import { createOutbound } from './outbound/guarded-fetch.js';
import { SILENT, type Log } from './telemetry/telemetry.js';

/** `trust` and `outbound` are the configuration's sections of those names. */
export interface VerifierOptions extends Partial<TrustSettings>, RelyingPartyOptions {
  /** The folder that paths are relative to; by default the working directory. */
  directory?: string;
  /** Fetches nothing, so whatever needs a fetch counts as unavailable. */
  offline?: boolean;
  /** Told of failed fetches and unreadable lists. */
  log?: Log;
}

export interface MandateVerifier extends CredentialVerifier {
  /** Stops refreshing the EU trusted lists. */
  close(): Promise<void>;
}

/**
 * Keep one for the life of the process: it caches certificates and lists. Wrong settings throw a `ConfigError`. With
 * `trust.euLists`, the first verdict waits until the lists are loaded.
 */
export function createVerifier(options: VerifierOptions = {}): MandateVerifier {
  const { directory, offline = false, log = SILENT.log, extraTypes, audiences, ...settings } = options;
  const config = parseTrustConfig(settings, { directory });
  const telemetry = { ...SILENT, log };
  const outbound = offline ? OFFLINE : createOutbound(config.outbound, telemetry);
  const deps = { now: Date.now, outbound, telemetry };
  const signers = createSignerTrust(config.trust, deps);
  const verifier = createCredentialVerifier(
    { ...config.trust, ...(extraTypes && { extraTypes }), ...(audiences && { audiences }) },
    { ...deps, signers },
  );
  const started = signers.start();
  // Each call of verify reports the failure; without a call it must not end the process.
  started.catch(() => undefined);
  return {
    async verify(credential, verifyOptions) {
      await started;
      return verifier.verify(credential, verifyOptions);
    },
    close: () => signers.close(),
  };
}
