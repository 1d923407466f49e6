import type { ServerResponse } from 'node:http';
import { offersToken, Unauthenticated, type BearerRequest } from '../tokens/bearer.js';
import { MandateUnchecked, type Caller } from '../session/caller.js';
import type { Asker } from './audit.js';
import { preflightMethod, type IsAppOrigin } from './cors.js';
import { denialOf, forbidden, sendDenial, type Denial } from './denial.js';
import type { ForwardedRequest } from './forwarded.js';
import { sendGrant } from './allow.js';
import type { Grant, Policy } from './policy.js';

export interface Decision {
  outcome: Grant | Denial;
  asker?: Asker;
}

/** Decides and answers for an API or for one site. It gives no promise where the session is cached, and never throws. */
export interface Guard {
  decide(request: ForwardedRequest): Decision | Promise<Decision>;
  send(res: ServerResponse, request: ForwardedRequest, decision: Decision, requestId: string): void;
}

const failure = (error: unknown): Decision => ({
  outcome: denialOf(error),
  asker: error instanceof Unauthenticated || error instanceof MandateUnchecked ? error : undefined,
});

/** The decision on whoever `identify` finds, or else on why it found nobody. */
export function decideOn(
  identify: () => Caller | Promise<Caller>,
  decide: (caller: Caller) => Decision | Promise<Decision>,
): Decision | Promise<Decision> {
  try {
    const caller = identify();
    const decision = caller instanceof Promise ? caller.then(decide) : decide(caller);
    return decision instanceof Promise ? decision.catch(failure) : decision;
  } catch (error) {
    return failure(error);
  }
}

export function byRules(policy: Policy, request: ForwardedRequest, caller: Caller): Decision {
  const { fault } = request;
  const outcome = fault ? forbidden('request_unknown', fault, caller.claims) : policy.decide(request, caller);
  return { outcome, asker: caller };
}

/** The grant for a request that needs nobody's authority: a public path, or an app's preflight. */
export function anonymously(policy: Policy, request: ForwardedRequest, isAppOrigin: IsAppOrigin): Grant | undefined {
  if (request.fault || offersToken(request.authorization)) return undefined;
  const asked = preflightMethod(request, isAppOrigin);
  return policy.admitsAnyone(request) ?? (asked === undefined ? undefined : policy.admitsPreflight(request, asked));
}

export function createApiGuard(
  policy: Policy,
  callerOf: (request: BearerRequest) => Caller | Promise<Caller>,
  isAppOrigin: IsAppOrigin,
): Guard {
  return {
    decide(request) {
      const outcome = anonymously(policy, request, isAppOrigin);
      if (outcome) return { outcome };
      return decideOn(
        () => callerOf(request),
        (caller) => byRules(policy, request, caller),
      );
    },

    send(res, _request, { outcome, asker }, requestId) {
      if (outcome.status === 200) sendGrant(res, outcome, asker?.claims);
      else sendDenial(res, outcome, requestId);
    },
  };
}
