// The library API for verifying credentials. It uses the same verifier as logins and the `verify` command.
import { parseTrustConfig } from './config/load.js';
import type { UnvalidatedTrustConfig } from './config/trust.js';
import type { AudienceAndExtraTypeOptions } from './credential/options.js';
import type { CredentialVerifier } from './credential/verdict.js';
import { createCredentialVerifier } from './credential/verifier.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { OFFLINE_FETCH } from './http/outbound.js';
import { createSsrfGuardedFetch } from './outbound/guarded-fetch.js';
import { NOOP_TELEMETRY, type Log } from './telemetry/telemetry.js';

/**
 * Options for `createVerifier`. `trust` and `outbound` have the same form as those sections of the configuration file.
 *
 * @example
 * ```ts
 * const options: VerifierOptions = { trust: { anchors: ['root.pem'] }, directory: '/etc/lear-gateway' };
 * ```
 */
export interface VerifierOptions extends Partial<UnvalidatedTrustConfig>, AudienceAndExtraTypeOptions {
  /** The directory against which relative file paths are resolved. The default is the working directory. */
  directory?: string;
  /**
   * If true, the verifier makes no network requests, and treats every remote list or revocation service as unavailable.
   */
  offline?: boolean;
  /** A logger for failed fetches and unreadable lists. */
  log?: Log;
}

/**
 * A credential verifier, as returned by `createVerifier`.
 *
 * @example
 * ```ts
 * const verdict = await verifier.verify(credential, { at: new Date('2027-01-15T12:00:00Z') });
 * await verifier.close();
 * ```
 */
export interface MandateVerifier extends CredentialVerifier {
  /** Stops refreshing the EU trusted lists. */
  close(): Promise<void>;
}

/**
 * Creates a verifier for LEARCredentials. Reuse one instance for the life of the process, because it caches
 * certificates and lists. Throws a `ConfigError` for invalid settings. With `trust.euLists`, the first `verify` call
 * waits until the EU trusted lists are loaded.
 *
 * @example
 * ```ts
 * import { createVerifier } from 'lear-gateway';
 *
 * const verifier = createVerifier({ trust: { anchors: ['root.pem'] } });
 * const verdict = await verifier.verify(credential);
 * console.log(verdict.valid ? verdict.mandate.organization.id : verdict.reason);
 * await verifier.close();
 * ```
 */
export function createVerifier(options: VerifierOptions = {}): MandateVerifier {
  const { directory, offline = false, log = NOOP_TELEMETRY.log, extraTypes, audiences, ...settings } = options;
  const config = parseTrustConfig(settings, { directory });
  const telemetry = { ...NOOP_TELEMETRY, log };
  const outbound = offline ? OFFLINE_FETCH : createSsrfGuardedFetch(config.outbound, telemetry);
  const deps = { now: Date.now, outbound, telemetry };
  const signers = createSignerTrust(config.trust, deps);
  const verifier = createCredentialVerifier(
    { ...config.trust, ...(extraTypes && { extraTypes }), ...(audiences && { audiences }) },
    { ...deps, signers },
  );
  const started = signers.start();
  // Prevent an unhandled rejection from ending the process. A start-up failure is reported by each call of `verify`
  // instead.
  started.catch(() => undefined);
  return {
    async verify(credential, verifyOptions) {
      await started;
      return verifier.verify(credential, verifyOptions);
    },
    close: () => signers.close(),
  };
}
