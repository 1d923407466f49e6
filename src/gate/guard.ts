import type { ServerResponse } from 'node:http';
import { hasAccessToken, Unauthenticated, type BearerOrDpopRequest } from '../tokens/bearer.js';
import { MandateStatusUnavailable, type AuthenticatedCaller, type SessionClaims } from '../session/caller.js';
import type { AuditedCaller } from './audit.js';
import { getPreflightMethod, type IsClientOrigin } from './cors.js';
import { errorToDenial, createForbiddenDenial, sendDenial, type Denial } from './denial.js';
import type { ForwardedRequest } from './forwarded.js';
import type { AllowDecision, GatePolicy } from './policy.js';

export interface GateDecision {
  outcome: AllowDecision | Denial;
  principal?: AuditedCaller;
}

/**
 * Makes the access decision for an API or for one site, and writes the response. `decide` never throws, and returns
 * synchronously if the session is cached.
 */
export interface GateCheckStrategy {
  decide(request: ForwardedRequest): GateDecision | Promise<GateDecision>;
  send(res: ServerResponse, request: ForwardedRequest, decision: GateDecision, requestId: string): void;
}

const errorToGateDecision = (error: unknown): GateDecision => ({
  outcome: errorToDenial(error),
  principal: error instanceof Unauthenticated || error instanceof MandateStatusUnavailable ? error : undefined,
});

/**
 * Authenticates the caller with `identify`, then authorises the caller with `decide`. An error from either becomes a
 * denial.
 */
export function authenticateAndDecide(
  identify: () => AuthenticatedCaller | Promise<AuthenticatedCaller>,
  decide: (caller: AuthenticatedCaller) => GateDecision | Promise<GateDecision>,
): GateDecision | Promise<GateDecision> {
  try {
    const caller = identify();
    const decision = caller instanceof Promise ? caller.then(decide) : decide(caller);
    return decision instanceof Promise ? decision.catch(errorToGateDecision) : decision;
  } catch (error) {
    return errorToGateDecision(error);
  }
}

export function decideByRules(
  policy: GatePolicy,
  request: ForwardedRequest,
  caller: AuthenticatedCaller,
): GateDecision {
  const { issue } = request;
  const outcome = issue
    ? createForbiddenDenial('request_unknown', issue, caller.claims)
    : policy.decide(request, caller);
  return { outcome, principal: caller };
}

/**
 * Allows a request that needs no access token: a public path, or a CORS preflight. Returns undefined for any other
 * request.
 */
export function allowIfPublicOrPreflight(
  policy: GatePolicy,
  request: ForwardedRequest,
  isAppOrigin: IsClientOrigin,
): AllowDecision | undefined {
  if (request.issue || hasAccessToken(request.authorization)) return undefined;
  const requestedMethod = getPreflightMethod(request, isAppOrigin);
  return (
    policy.allowAnonymous(request) ??
    (requestedMethod === undefined ? undefined : policy.allowPreflight(request, requestedMethod))
  );
}

const percentEncodeEveryByte = (text: string): string =>
  Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/**
 * Percent-encodes `%` and everything but visible ASCII, so that text from a credential can neither corrupt an HTTP
 * header nor be truncated.
 */
const encodeHeaderValue = (text: string): string =>
  /[^!-$&-~]/.test(text) ? text.replace(/[^!-$&-~]+/g, percentEncodeEveryByte) : text;

/**
 * Writes the 200 response with the caller's identity headers. The proxy sends `cookie` to the back end in place of the
 * caller's Cookie header.
 */
export function sendAllowWithIdentityHeaders(
  res: ServerResponse,
  { power }: AllowDecision,
  claims?: SessionClaims,
  cookie?: string,
): void {
  const headers = ['Content-Length', '0'];
  if (claims) {
    headers.push(
      'X-Lear-Subject',
      encodeHeaderValue(claims.sub),
      'X-Lear-Organization',
      encodeHeaderValue(claims.organization.id),
    );
  }
  if (power) headers.push('X-Lear-Power-Id', encodeHeaderValue(power.id));
  if (cookie) headers.push('Cookie', cookie);
  res.writeHead(200, headers).end();
}

export function createApiGateCheckStrategy(
  policy: GatePolicy,
  authenticateRequest: (request: BearerOrDpopRequest) => AuthenticatedCaller | Promise<AuthenticatedCaller>,
  isAppOrigin: IsClientOrigin,
): GateCheckStrategy {
  return {
    decide(request) {
      const outcome = allowIfPublicOrPreflight(policy, request, isAppOrigin);
      if (outcome) return { outcome };
      return authenticateAndDecide(
        () => authenticateRequest(request),
        (caller) => decideByRules(policy, request, caller),
      );
    },

    send(res, _request, { outcome, principal }, requestId) {
      if (outcome.status === 200) sendAllowWithIdentityHeaders(res, outcome, principal?.claims);
      else sendDenial(res, outcome, requestId);
    },
  };
}
