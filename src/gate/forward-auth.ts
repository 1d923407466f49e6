// /gate/check. Each API call waits for it: hence plain node:http, and no promise when the session is cached.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequestAuthenticator } from '../tokens/bearer.js';
import type { AccessTokenAuthenticator } from '../session/caller.js';
import type { DpopVerifier } from '../tokens/dpop.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { buildGateAuditRecord } from './audit.js';
import { setDenialCorsHeaders, type IsClientOrigin } from './cors.js';
import { parseForwardedRequest, type ForwardedRequest } from './forwarded.js';
import { createApiGuard, type GateDecision, type Guard } from './guard.js';
import { createPolicy } from './policy.js';
import type { GateOptions } from './rule.js';

export interface ForwardAuthDeps {
  options: GateOptions;
  /** The endpoint's own path, such as `/gate/check`. The handler takes it, and whatever lies below it. */
  prefix: string;
  authenticator: AccessTokenAuthenticator;
  dpop: DpopVerifier;
  telemetry: Telemetry;
  getRequestId: (req: IncomingMessage) => string;
  isAppOrigin?: IsClientOrigin;
  /** The guard of a host that is a site. */
  findSiteGuard?: (request: ForwardedRequest) => Guard | undefined;
}

export function createForwardAuth(parts: ForwardAuthDeps): (req: IncomingMessage, res: ServerResponse) => void {
  const { prefix, telemetry, getRequestId, isAppOrigin = () => false, findSiteGuard } = parts;
  const api = createApiGuard(createPolicy(parts.options), createRequestAuthenticator(parts), isAppOrigin);

  function answer(res: ServerResponse, guard: Guard, request: ForwardedRequest, decision: GateDecision): void {
    const requestId = getRequestId(res.req);
    const record = buildGateAuditRecord(request, decision.outcome, decision.principal, requestId);
    telemetry.metrics.gateDecision(record.decision);
    telemetry.log.info(record, 'gate decision');
    if (decision.outcome.status !== 200) setDenialCorsHeaders(res, isAppOrigin);
    // A write wakes the proxy, which may take this core. Answers written at the end of the turn wake it once for all.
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
    const guard = findSiteGuard?.(request) ?? api;
    const decision = guard.decide(request);
    if (!(decision instanceof Promise)) return answer(res, guard, request, decision);
    decision.then((made) => answer(res, guard, request, made)).catch(() => res.destroy());
  };
}
