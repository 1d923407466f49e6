// Authenticates a request by its Bearer or DPoP access token (RFC 6750, RFC 9449 §7).
import { GatewayError } from '../common/errors.js';
import { TokenRejected, type SessionClaims } from '../session/caller.js';
import { DPOP_ALGORITHMS, DpopRejected, type DpopVerifier } from './dpop.js';

type AuthorizationScheme = 'Bearer' | 'DPoP';

export interface BearerOrDpopRequest {
  authorization: string | undefined;
  /** The `DPoP` header. */
  dpop: string | string[] | undefined;
  method: string;
  /** The URL that the client requested. It is only used to check a DPoP proof. */
  url: string;
}

// Error descriptions are truncated, because nginx buffers only 4 KB of response headers.
const MAX_ERROR_DESCRIPTION_LENGTH = 500;

/** Builds the `WWW-Authenticate` header value for a failed Bearer or DPoP authentication. */
export function buildWwwAuthenticate(scheme: AuthorizationScheme, error: string, description: string): string {
  // RFC 6750 §3 allows only printable ASCII, without quotes and backslashes, in `error_description`.
  const text = description
    .slice(0, MAX_ERROR_DESCRIPTION_LENGTH)
    .replaceAll('"', "'")
    .replace(/[^ !#-[\]-~]/g, '?');
  const algorithms = scheme === 'DPoP' ? `, algs="${DPOP_ALGORITHMS.join(' ')}"` : '';
  return `${scheme} error="${error}", error_description="${text}"${algorithms}`;
}

// RFC 6750 §3.1: the challenge for a request without a token lists the schemes and has no error code.
const NO_TOKEN_CHALLENGE = `Bearer realm="lear-gateway", DPoP algs="${DPOP_ALGORITHMS.join(' ')}"`;

/**
 * The request has no valid access token or session cookie. `reason` is `token_missing`, `dpop_required`, `dpop_invalid`,
 * `dpop_key_mismatch`, `token_not_bound`, or any reason of `TokenRejected`.
 */
export class Unauthenticated extends GatewayError {
  override readonly name = 'Unauthenticated';
  /**
   * The status is always 401. RFC 6750 allows 400 for a malformed header, but nginx's auth_request turns 400 into 500.
   */
  override readonly status = 401;
  /** The OAuth error code. */
  readonly error: 'invalid_token' | 'invalid_dpop_proof';
  /** The value of the `WWW-Authenticate` response header. */
  readonly challenge: string;
  /** The rejected token's claims, if its signature was valid. */
  readonly claims: SessionClaims | undefined;

  constructor(scheme: AuthorizationScheme | undefined, reason: string, message: string, claims?: SessionClaims) {
    super(message, { reason });
    this.error = reason === 'dpop_invalid' ? 'invalid_dpop_proof' : 'invalid_token';
    this.challenge = scheme ? buildWwwAuthenticate(scheme, this.error, message) : NO_TOKEN_CHALLENGE;
    this.claims = claims;
  }
}

export const createTokenMissingError = (): Unauthenticated =>
  new Unauthenticated(undefined, 'token_missing', 'The request has no access token.');

const TOKEN_SCHEME_PATTERN = /^(?:bearer|dpop) +(?=\S)/i;

/** Returns true if an `Authorization` header carries a token with the Bearer or DPoP scheme. */
export const hasAccessToken = (authorization: string | undefined): boolean =>
  TOKEN_SCHEME_PATTERN.test(authorization ?? '');

function toUnauthenticatedError(error: unknown, scheme: AuthorizationScheme): unknown {
  return error instanceof TokenRejected
    ? new Unauthenticated(scheme, error.reason, error.message, error.claims)
    : error;
}

async function verifyDpopBinding(
  dpop: DpopVerifier,
  claims: SessionClaims,
  token: string,
  request: BearerOrDpopRequest,
): Promise<void> {
  const createInvalidProofError = (message: string): Unauthenticated =>
    new Unauthenticated('DPoP', 'dpop_invalid', message, claims);
  if (!claims.cnf) {
    throw new Unauthenticated('Bearer', 'token_not_bound', 'The token is bound to no key: send it as Bearer.', claims);
  }
  if (!request.dpop) throw createInvalidProofError('The request has no DPoP proof.');
  try {
    const proof = dpop.verify(String(request.dpop), { method: request.method, url: request.url, accessToken: token });
    if (proof.thumbprint !== claims.cnf.jkt) {
      throw new Unauthenticated('DPoP', 'dpop_key_mismatch', "The DPoP proof is not by the token's key.", claims);
    }
    await proof.consume({ organization: claims.organization });
  } catch (error) {
    throw error instanceof DpopRejected ? createInvalidProofError(error.message) : error;
  }
}

function requireUnboundToken<C extends { claims: SessionClaims }>(caller: C): C {
  if (!caller.claims.cnf) return caller;
  const message = 'The token is bound to a key: send it as DPoP, with a proof.';
  throw new Unauthenticated('DPoP', 'dpop_required', message, caller.claims);
}

/**
 * Creates a function that authenticates a request, synchronously for a cached Bearer token. The function throws or
 * rejects with `Unauthenticated`. Any other error means that the token could not be checked, which calls for a 503.
 */
export function createBearerOrDpopAuthenticator<C extends { claims: SessionClaims }>(deps: {
  authenticator: { authenticate(accessToken: string): C | Promise<C> };
  dpop: DpopVerifier;
}): (request: BearerOrDpopRequest) => C | Promise<C> {
  const { authenticator, dpop } = deps;

  function authenticate(token: string, scheme: AuthorizationScheme): C | Promise<C> {
    try {
      const caller = authenticator.authenticate(token);
      if (!(caller instanceof Promise)) return caller;
      return caller.catch((error: unknown) => {
        throw toUnauthenticatedError(error, scheme);
      });
    } catch (error) {
      throw toUnauthenticatedError(error, scheme);
    }
  }

  // The token is checked before the DPoP proof, so that proofs sent without a valid token cost no signature check or
  // store write.
  async function authenticateWithProof(token: string, request: BearerOrDpopRequest): Promise<C> {
    const caller = await authenticate(token, 'DPoP');
    await verifyDpopBinding(dpop, caller.claims, token, request);
    return caller;
  }

  return (request) => {
    const { authorization = '' } = request;
    const scheme = TOKEN_SCHEME_PATTERN.exec(authorization)?.[0];
    if (scheme === undefined) throw createTokenMissingError();
    const token = authorization.slice(scheme.length);
    if (scheme[0] === 'D' || scheme[0] === 'd') return authenticateWithProof(token, request);
    const caller = authenticate(token, 'Bearer');
    return caller instanceof Promise ? caller.then(requireUnboundToken) : requireUnboundToken(caller);
  };
}
