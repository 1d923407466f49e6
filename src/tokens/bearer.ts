// From a request's headers to its caller (RFC 6750, and RFC 9449 §7).
import { TokenRejected, type SessionClaims } from '../session/caller.js';
import { DPOP_ALGORITHMS, DpopRejected, type DpopVerifier } from './dpop.js';

type AuthorizationScheme = 'Bearer' | 'DPoP';

export interface BearerRequest {
  authorization: string | undefined;
  /** The `DPoP` header. */
  dpop: string | string[] | undefined;
  method: string;
  /** The address that the client asked for. Only a bound token needs it. */
  url: string;
}

// nginx reads an answer's headers into 4 KB.
const MAX_ERROR_DESCRIPTION_LENGTH = 500;

/** The `WWW-Authenticate` value for a failure under one scheme. */
export function buildWwwAuthenticate(scheme: AuthorizationScheme, error: string, description: string): string {
  // RFC 6750 §3 allows only these characters in a description.
  const text = description
    .slice(0, MAX_ERROR_DESCRIPTION_LENGTH)
    .replaceAll('"', "'")
    .replace(/[^ !#-[\]-~]/g, '?');
  const algorithms = scheme === 'DPoP' ? `, algs="${DPOP_ALGORITHMS.join(' ')}"` : '';
  return `${scheme} error="${error}", error_description="${text}"${algorithms}`;
}

// RFC 6750 §3.1: a request with no token is told how to authenticate, and is given no error code.
const NO_TOKEN_CHALLENGE = `Bearer realm="lear-gateway", DPoP algs="${DPOP_ALGORITHMS.join(' ')}"`;

/** The request admits nobody. */
export class Unauthenticated extends Error {
  override readonly name = 'Unauthenticated';
  /** Never 400, which RFC 6750 allows for a malformed header: nginx's auth_request turns that into a 500. */
  readonly status = 401;
  /** The OAuth error code. */
  readonly error: 'invalid_token' | 'invalid_dpop_proof';
  /** `token_missing`, `dpop_required`, `dpop_invalid`, `dpop_key_mismatch`, `token_not_bound`, or a `TokenRejected`'s. */
  readonly reason: string;
  /** For `WWW-Authenticate`. */
  readonly challenge: string;
  /** Known where the token's signature held. */
  readonly claims: SessionClaims | undefined;

  constructor(scheme: AuthorizationScheme | undefined, reason: string, message: string, claims?: SessionClaims) {
    super(message);
    this.error = reason === 'dpop_invalid' ? 'invalid_dpop_proof' : 'invalid_token';
    this.reason = reason;
    this.challenge = scheme ? buildWwwAuthenticate(scheme, this.error, message) : NO_TOKEN_CHALLENGE;
    this.claims = claims;
  }
}

export const createTokenMissingError = (): Unauthenticated =>
  new Unauthenticated(undefined, 'token_missing', 'The request has no access token.');

const TOKEN_SCHEME_PATTERN = /^(?:bearer|dpop) +(?=\S)/i;

/** Whether an `Authorization` header offers a token under one of the two schemes. */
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
  request: BearerRequest,
): Promise<void> {
  const invalid = (message: string): Unauthenticated => new Unauthenticated('DPoP', 'dpop_invalid', message, claims);
  if (!claims.cnf) {
    throw new Unauthenticated('Bearer', 'token_not_bound', 'The token is bound to no key: send it as Bearer.', claims);
  }
  if (!request.dpop) throw invalid('The request has no DPoP proof.');
  try {
    const proof = dpop.verify(String(request.dpop), { method: request.method, url: request.url, accessToken: token });
    if (proof.thumbprint !== claims.cnf.jkt) {
      throw new Unauthenticated('DPoP', 'dpop_key_mismatch', "The DPoP proof is not by the token's key.", claims);
    }
    await proof.consume({ organization: claims.organization });
  } catch (error) {
    throw error instanceof DpopRejected ? invalid(error.message) : error;
  }
}

function requireUnboundToken<C extends { claims: SessionClaims }>(caller: C): C {
  if (!caller.claims.cnf) return caller;
  const message = 'The token is bound to a key: send it as DPoP, with a proof.';
  throw new Unauthenticated('DPoP', 'dpop_required', message, caller.claims);
}

/**
 * The function answers at once for a Bearer token that the authenticator has cached. It throws or rejects with
 * `Unauthenticated`; any other error means that the check could not be made, which is a 503.
 */
export function createRequestAuthenticator<C extends { claims: SessionClaims }>(parts: {
  authenticator: { authenticate(accessToken: string): C | Promise<C> };
  dpop: DpopVerifier;
}): (request: BearerRequest) => C | Promise<C> {
  const { authenticator, dpop } = parts;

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

  // The token comes first, so that a stranger's proofs cost no signature check and no write to the store.
  async function proven(token: string, request: BearerRequest): Promise<C> {
    const caller = await authenticate(token, 'DPoP');
    await verifyDpopBinding(dpop, caller.claims, token, request);
    return caller;
  }

  return (request) => {
    const { authorization = '' } = request;
    const scheme = TOKEN_SCHEME_PATTERN.exec(authorization)?.[0];
    if (scheme === undefined) throw createTokenMissingError();
    const token = authorization.slice(scheme.length);
    if (scheme[0] === 'D' || scheme[0] === 'd') return proven(token, request);
    const caller = authenticate(token, 'Bearer');
    return caller instanceof Promise ? caller.then(requireUnboundToken) : requireUnboundToken(caller);
  };
}
