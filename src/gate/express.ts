// The package's `lear-gateway/express` export. It loads nothing of the server, and Express only as types.
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Power } from '../mandate/model.js';
import { DOME_DOMAIN } from '../mandate/taxonomy.js';
import { createRequestAuthenticator, createTokenMissingError, Unauthenticated } from '../tokens/bearer.js';
import type { SessionClaims } from '../session/caller.js';
import { createDpopVerifier } from '../tokens/dpop.js';
import { buildGateAuditRecord, type Principal } from './audit.js';
import { errorToDenial, sendDenial, type Denial } from './denial.js';
import { buildRequestUrl, type ForwardedRequest } from './forwarded.js';
import { allowWithoutToken } from './guard.js';
import { checkAtGate, createIntrospection } from './middleware/session-check.js';
import {
  validateAuthenticateOptions,
  validatePowerRequirement,
  type AuthenticateOptions,
  type PowerRequirement,
} from './middleware/options.js';
import { createMemoryReplayCache } from './middleware/replay-cache.js';
import { createTokenVerifier } from './middleware/tokens.js';
import { stripQuery } from './path.js';
import { createPolicy, checkAccess, type Allow, type CallerIdentity, type ApiScope } from './policy.js';

export type { AuditRecord } from './audit.js';
export type { GateRule } from './rule.js';
export type { AuthenticateOptions, Power, PowerRequirement, SessionClaims };

/** What `req.lear` holds once a token has been admitted. */
export interface LearCaller {
  claims: Readonly<SessionClaims>;
  /** The power that granted access, where one was needed. */
  power: Readonly<Power> | undefined;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Express's types are extended only in this way.
  namespace Express {
    interface Request {
      lear?: LearCaller;
    }
  }
}

interface RequestContext {
  request: ForwardedRequest;
  scope: ApiScope;
  audit: AuthenticateOptions['audit'];
  identity?: CallerIdentity;
}

// `requirePower` reads this and not `req.lear`, which any other middleware could set.
const requestContexts = new WeakMap<Request, RequestContext>();

function toForwardedRequest(req: Request, origin: string | undefined): ForwardedRequest {
  const { method, headers, hostname } = req;
  const path = stripQuery(req.originalUrl);
  // `hostname` follows Express's "trust proxy" setting, but has lost its port.
  const forwardedHost = req.get('x-forwarded-host')?.split(',')[0]?.trim();
  const host = [headers.host, forwardedHost].find((one) => one === hostname || one?.startsWith(`${hostname}:`));
  const url = origin ? origin + path : buildRequestUrl(req.protocol, host, path);
  const { authorization, dpop } = headers;
  return { method, host: hostname, path, headers, authorization, dpop, url, issue: undefined };
}

function applyDecision(
  res: Response,
  next: NextFunction,
  visit: RequestContext,
  outcome: Allow | Denial,
  asker?: Principal,
): void {
  visit.audit?.(buildGateAuditRecord(visit.request, outcome, asker));
  if (outcome.status !== 200) return sendDenial(res, outcome);
  if (visit.identity) res.req.lear = { claims: visit.identity.claims, power: outcome.power };
  requestContexts.set(res.req, visit);
  next();
}

/** Admits requests with a valid session token, by `rules` if there are any, and sets `req.lear`. */
export function authenticate(options: AuthenticateOptions): RequestHandler {
  validateAuthenticateOptions(options);
  const {
    domain = DOME_DOMAIN,
    organization,
    rules,
    follow,
    origin,
    audit,
    spendOnce = createMemoryReplayCache(Date.now),
  } = options;
  const issuer = options.issuer.replace(/\/$/, '');
  const gatewayUrl = options.gatewayUrl?.replace(/\/$/, '') ?? issuer;
  const scope = { domain, organization, audiences: [options.audience].flat() };
  const policy = rules && createPolicy({ ...scope, rules, preflights: false });
  const verify = createTokenVerifier(issuer, gatewayUrl);
  const introspect = typeof follow === 'object' ? createIntrospection(gatewayUrl, follow) : undefined;

  async function identify(token: string): Promise<CallerIdentity> {
    const claims = await verify(token);
    return introspect ? introspect(token, claims) : { claims, participant: claims.participant };
  }
  const dpop = createDpopVerifier({ consumeOnce: (key, ttlSeconds) => spendOnce(key, ttlSeconds), now: Date.now });
  const identityOf = createRequestAuthenticator({ authenticator: { authenticate: identify }, dpop });

  async function decide(visit: RequestContext): Promise<[Allow | Denial, Principal?]> {
    const { request } = visit;
    // The middleware knows no client's origin, so it is for the app's own CORS handler to refuse one.
    const open = policy && allowWithoutToken(policy, request, () => true);
    if (open) return [open];
    try {
      const identity = (visit.identity = await identityOf(request));
      const outcome = policy ? policy.decide(request, identity) : checkAccess({}, scope, identity);
      const refusal = outcome.status === 200 && follow === 'gate' ? await checkAtGate(gatewayUrl, request) : undefined;
      return [refusal ?? outcome, identity];
    } catch (error) {
      return [errorToDenial(error), error instanceof Unauthenticated ? error : visit.identity];
    }
  }

  return (req, res, next) => {
    const visit = { request: toForwardedRequest(req, origin), scope, audit };
    decide(visit)
      .then(([outcome, asker]) => applyDecision(res, next, visit, outcome, asker))
      .catch(next);
  };
}

/** Admits only callers with the power. `authenticate` has to come before it. */
export function requirePower(requirement: PowerRequirement): RequestHandler {
  validatePowerRequirement(requirement);
  const { participant, organizationParameter, ...power } = requirement;

  return (req, res, next) => {
    const visit = requestContexts.get(req);
    if (!visit) return next(new Error('requirePower() needs authenticate() before it'));
    const { identity, scope } = visit;
    if (!identity) return applyDecision(res, next, visit, createTokenMissingError());
    const organization = organizationParameter && req.params[organizationParameter];
    if (organizationParameter && typeof organization !== 'string') {
      return next(new Error(`requirePower(): the route has no parameter :${organizationParameter}`));
    }
    const demand = { power, participant, organization: organization as string | undefined };
    // The audience has been judged already, perhaps by a rule that has its own.
    applyDecision(res, next, visit, checkAccess(demand, { ...scope, audiences: undefined }, identity), identity);
  };
}
