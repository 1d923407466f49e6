import { GatewayError } from './errors.js';

/**
 * All reason codes for refusing a credential or a presentation. The codes are stable, and docs/reasons.md explains
 * each code.
 *
 * @example
 * ```ts
 * import { REASONS } from 'lear-gateway';
 *
 * const refusalCounts = new Map(REASONS.map((reason) => [reason, 0]));
 * ```
 */
export const REASONS = [
  'malformed',
  'too_large',
  'unsupported',
  'signature_invalid',
  'certificate_untrusted',
  'certificate_expired',
  'certificate_revoked',
  'revocation_unavailable',
  'certificate_not_qualified',
  'issuer_mismatch',
  'credential_not_yet_valid',
  'credential_expired',
  'holder_mismatch',
  'signer_not_authorized',
  'attestation_invalid',
  'delegation_too_deep',
  'delegation_invalid',
  'power_exceeds_source',
  'credential_revoked',
  'credential_suspended',
  'status_unavailable',
  'organization_not_participant',
  'nonce_mismatch',
  'audience_mismatch',
  'insufficient_power',
] as const;

/**
 * The code that says why a credential or a presentation was refused: one of {@link REASONS}.
 *
 * @example
 * ```ts
 * const isExpiry = (reason: Reason): boolean => reason === 'credential_expired' || reason === 'certificate_expired';
 * ```
 */
export type Reason = (typeof REASONS)[number];

/**
 * What to do if a revocation status is unavailable: refuse (`require`) or warn (`best-effort`). With `off`, revocation
 * is not checked.
 */
export type RevocationStrictness = 'require' | 'best-effort' | 'off';

export interface RefusalOptions {
  /** Advice on what the issuer, the holder or the operator must change to resolve the refusal. */
  fix?: string;
  /**
   * True if the check could not be completed, so a retry may succeed. Defaults to true for reasons that end in
   * `_unavailable`.
   */
  transient?: boolean;
  cause?: unknown;
}

/**
 * The error for a rejected credential or presentation. The message may quote personal data from the credential, so it
 * is only for the holder and the support desk. Logs record only the `reason`.
 */
export class Refusal extends GatewayError<Reason> {
  override readonly name = 'Refusal';
  readonly fix: string | undefined;

  constructor(reason: Reason, message: string, options: RefusalOptions = {}) {
    const transient = options.transient ?? reason.endsWith('_unavailable');
    super(message, { reason, transient, status: transient ? 503 : 400, cause: options.cause });
    this.fix = options.fix;
  }
}

/** Formats a refusal for the credential's holder: the message, followed by the advice on how to fix the problem. */
export const formatRefusalWithFix = ({ message, fix }: Refusal): string => (fix ? `${message} ${fix}` : message);

/** Returns a caught error if it is a `Refusal`, and rethrows any other error. */
export function refusalOrRethrow(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  throw error;
}

/** Runs `work` and returns its result, or the `Refusal` that it throws. */
export function catchRefusal<T>(work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    return refusalOrRethrow(error);
  }
}

/** Runs `work` and returns its result, or undefined if it throws a `Refusal`. */
export function undefinedIfRefused<T>(work: () => T): T | undefined {
  const result = catchRefusal(work);
  return result instanceof Refusal ? undefined : result;
}

/** Adds context to a refusal's message, and optionally replaces its reason. Any other error is returned unchanged. */
export function wrapRefusal(error: unknown, context: string, reason?: Reason): unknown {
  if (!(error instanceof Refusal)) return error;
  const { fix, transient } = error;
  const message = `${context}${reason ? ` (${error.reason})` : ''}: ${error.message}`;
  return new Refusal(reason ?? error.reason, message, { fix, transient, cause: error });
}
