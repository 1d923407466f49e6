// The forward-auth endpoint, /gate/check. Every API call waits for this endpoint, so the handler uses plain node:http
// and creates no promise when the session is cached.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createBearerOrDpopAuthenticator } from '../tokens/bearer.js';
import type { AccessTokenAuthenticator } from '../session/caller.js';
import type { DpopVerifier } from '../tokens/dpop.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { buildGateAuditRecord } from './audit.js';
import { setDenialCorsHeaders, type IsClientOrigin } from './cors.js';
import { parseForwardedRequest, type ForwardedRequest } from './forwarded.js';
import { createApiGateCheckStrategy, type GateDecision, type GateCheckStrategy } from './guard.js';
import { createGatePolicy } from './policy.js';
import type { GateOptions } from './rule.js';

export interface ForwardAuthDeps {
  options: GateOptions;
  /** The path of the forward-auth endpoint, such as `/gate/check`. The handler also serves all paths below it. */
  prefix: string;
  authenticator: AccessTokenAuthenticator;
  dpop: DpopVerifier;
  telemetry: Telemetry;
  getRequestId: (req: IncomingMessage) => string;
  isAppOrigin?: IsClientOrigin;
  /**
   * Returns the guard of the cookie-protected site that a request is for, or undefined if the request is for an API.
   */
  findSiteGuard?: (request: ForwardedRequest) => GateCheckStrategy | undefined;
}

export function createForwardAuthHandler(deps: ForwardAuthDeps): (req: IncomingMessage, res: ServerResponse) => void {
  const { prefix, telemetry, getRequestId, isAppOrigin = () => false, findSiteGuard } = deps;
  const apiGuard = createApiGateCheckStrategy(
    createGatePolicy(deps.options),
    createBearerOrDpopAuthenticator(deps),
    isAppOrigin,
  );

  function recordAndRespond(
    res: ServerResponse,
    guard: GateCheckStrategy,
    request: ForwardedRequest,
    decision: GateDecision,
  ): void {
    const requestId = getRequestId(res.req);
    const record = buildGateAuditRecord(request, decision.outcome, decision.principal, requestId);
    telemetry.metrics.gateDecision(record.decision);
    telemetry.log.info(record, 'gate decision');
    if (decision.outcome.status !== 200) setDenialCorsHeaders(res, isAppOrigin);
    // Writing a response wakes the proxy process, which may then take over this CPU core. Deferring all responses to
    // the end of the event loop iteration wakes the proxy only once.
    setImmediate(() => {
      try {
        guard.send(res, request, decision, requestId);
      } catch {
        res.destroy();
      }
    });
  }

  return (req, res) => {
    const request = parseForwardedRequest(req, prefix);
    const guard = findSiteGuard?.(request) ?? apiGuard;
    const decision = guard.decide(request);
    if (!(decision instanceof Promise)) return recordAndRespond(res, guard, request, decision);
    decision.then((resolved) => recordAndRespond(res, guard, request, resolved)).catch(() => res.destroy());
  };
}
