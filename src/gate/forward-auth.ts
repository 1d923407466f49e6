// /gate/check. Each API call waits for it: hence plain node:http, and no promise when the session is cached.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createBearer } from '../tokens/bearer.js';
import type { Authenticator } from '../session/caller.js';
import type { Dpop } from '../tokens/dpop.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { auditRecord } from './audit.js';
import { letAppRead, type IsAppOrigin } from './cors.js';
import { forwardedRequest, type ForwardedRequest } from './forwarded.js';
import { createApiGuard, type Decision, type Guard } from './guard.js';
import { createPolicy } from './policy.js';
import type { GateOptions } from './rule.js';

export interface ForwardAuthParts {
  options: GateOptions;
  /** The endpoint's own path, such as `/gate/check`. The handler takes it, and whatever lies below it. */
  prefix: string;
  authenticator: Authenticator;
  dpop: Dpop;
  telemetry: Telemetry;
  requestIdOf: (req: IncomingMessage) => string;
  isAppOrigin?: IsAppOrigin;
  /** The guard of a host that is a site. */
  siteGuardOf?: (request: ForwardedRequest) => Guard | undefined;
}

export function createForwardAuth(parts: ForwardAuthParts): (req: IncomingMessage, res: ServerResponse) => void {
  const { prefix, telemetry, requestIdOf, isAppOrigin = () => false, siteGuardOf } = parts;
  const api = createApiGuard(createPolicy(parts.options), createBearer(parts), isAppOrigin);

  function answer(res: ServerResponse, guard: Guard, request: ForwardedRequest, decision: Decision): void {
    const requestId = requestIdOf(res.req);
    const record = auditRecord(request, decision.outcome, decision.asker, requestId);
    telemetry.metrics.gateDecision(record.decision);
    telemetry.log.info(record, 'gate decision');
    if (decision.outcome.status !== 200) letAppRead(res, isAppOrigin);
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
    const request = forwardedRequest(req, prefix);
    const guard = siteGuardOf?.(request) ?? api;
    const decision = guard.decide(request);
    if (!(decision instanceof Promise)) return answer(res, guard, request, decision);
    decision.then((made) => answer(res, guard, request, made)).catch(() => res.destroy());
  };
}
