import { GatewayError } from './errors.js';

/** Why a credential or a presentation was refused. The names are stable; docs/reasons.md explains each. */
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

export type Reason = (typeof REASONS)[number];

/** What follows when a revocation status cannot be had: a refusal, a warning, or it is never asked for. */
export type RevocationStrictness = 'require' | 'best-effort' | 'off';

export interface RefusalOptions {
  /** What the issuer, the holder or the operator would have to change. */
  fix?: string;
  /** True when the check could not be made, so that a later try may pass. Implied by the `…_unavailable` reasons. */
  transient?: boolean;
  cause?: unknown;
}

/**
 * A "no" with its cause. The message says which field held what, so it may quote personal details: it is for the holder
 * and the support desk. Logs take only the reason.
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

/** What the holder is told: the cause, then the way out. */
export const explainRefusal = ({ message, fix }: Refusal): string => (fix ? `${message} ${fix}` : message);

/** A caught refusal, as a value. Any other error is a fault of ours, and is thrown on. */
export function refusalOrRethrow(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  throw error;
}

/** What `work` gives, or the refusal that it throws. */
export function catchRefusal<T>(work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    return refusalOrRethrow(error);
  }
}

/** What `work` gives, or undefined if it refuses. */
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
