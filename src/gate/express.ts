// The package's `lear-gateway/express` entry point. Importing the middleware loads neither the gateway's server code
// nor Express itself.
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Power } from '../mandate/model.js';
import { DOME_DOMAIN } from '../mandate/taxonomy.js';
import { createBearerOrDpopAuthenticator, createTokenMissingError, Unauthenticated } from '../tokens/bearer.js';
import type { SessionClaims } from '../session/caller.js';
import { createDpopVerifier } from '../tokens/dpop.js';
import { buildGateAuditRecord, type AuditedCaller } from './audit.js';
import { errorToDenial, sendDenial, type Denial } from './denial.js';
import { buildExpectedDpopHtu, type ForwardedRequest } from './forwarded.js';
import { allowIfPublicOrPreflight } from './guard.js';
import { fetchForwardAuthDenial, createTokenIntrospector } from './middleware/session-check.js';
import {
  validateAuthenticateOptions,
  validatePowerRequirement,
  type AuthenticateOptions,
  type PowerRequirement,
} from './middleware/options.js';
import { createMemoryReplayCache } from './middleware/replay-cache.js';
import { createTokenVerifier } from './middleware/tokens.js';
import { stripQuery } from './path.js';
import {
  createGatePolicy,
  evaluateAccessRequirement,
  type AllowDecision,
  type CallerIdentity,
  type ProtectedApiIdentity,
} from './policy.js';

export type { AuditRecord } from './audit.js';
export type { GateRule } from './rule.js';
export type { AuthenticateOptions, Power, PowerRequirement, SessionClaims };

/**
 * The value of `req.lear` after `authenticate` has accepted an access token.
 *
 * @example
 * ```ts
 * app.get('/me', (req, res) => res.json({ subject: req.lear?.claims.sub, power: req.lear?.power?.id }));
 * ```
 */
export interface LearCaller {
  claims: Readonly<SessionClaims>;
  /** The power in the caller's mandate that granted access. Undefined if no power was required. */
  power: Readonly<Power> | undefined;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Express's Request type can be extended only through this namespace.
  namespace Express {
    interface Request {
      lear?: LearCaller;
    }
  }
}

interface RequestAuthContext {
  request: ForwardedRequest;
  scope: ProtectedApiIdentity;
  audit: AuthenticateOptions['audit'];
  identity?: CallerIdentity;
}

// `requirePower` reads the caller from this private map and not from `req.lear`, which any other middleware could set.
const authContextByRequest = new WeakMap<Request, RequestAuthContext>();

function toForwardedRequest(req: Request, origin: string | undefined): ForwardedRequest {
  const { method, headers, hostname } = req;
  const path = stripQuery(req.originalUrl);
  // `req.hostname` honours Express's "trust proxy" setting but has no port, so the port is taken from whichever header
  // names the same host.
  const forwardedHost = req.get('x-forwarded-host')?.split(',')[0]?.trim();
  const host = [headers.host, forwardedHost].find(
    (candidate) => candidate === hostname || candidate?.startsWith(`${hostname}:`),
  );
  const url = origin ? origin + path : buildExpectedDpopHtu(req.protocol, host, path);
  const { authorization, dpop } = headers;
  return { method, host: hostname, path, headers, authorization, dpop, url, issue: undefined };
}

function auditAndEnforceDecision(
  res: Response,
  next: NextFunction,
  context: RequestAuthContext,
  outcome: AllowDecision | Denial,
  principal?: AuditedCaller,
): void {
  context.audit?.(buildGateAuditRecord(context.request, outcome, principal));
  if (outcome.status !== 200) return sendDenial(res, outcome);
  if (context.identity) res.req.lear = { claims: context.identity.claims, power: outcome.power };
  authContextByRequest.set(res.req, context);
  next();
}

/**
 * Express middleware that requires a valid access token from the gateway, applies `options.rules` if there are any, and
 * sets `req.lear`. A denied request gets a JSON error with status 401, 403 or 503. Invalid options throw a TypeError.
 *
 * @example
 * ```ts
 * import { authenticate } from 'lear-gateway/express';
 *
 * app.use(authenticate({ issuer: 'https://login.example.org', audience: 'https://api.example.org' }));
 * app.get('/me', (req, res) => res.json(req.lear?.claims.organization));
 * ```
 */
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
  const policy = rules && createGatePolicy({ ...scope, rules, preflights: false });
  const verify = createTokenVerifier(issuer, gatewayUrl);
  const introspect = typeof follow === 'object' ? createTokenIntrospector(gatewayUrl, follow) : undefined;

  async function identify(token: string): Promise<CallerIdentity> {
    const claims = await verify(token);
    return introspect ? introspect(token, claims) : { claims, participant: claims.participant };
  }
  const dpop = createDpopVerifier({ consumeOnce: (key, ttlSeconds) => spendOnce(key, ttlSeconds), now: Date.now });
  const authenticateRequest = createBearerOrDpopAuthenticator({ authenticator: { authenticate: identify }, dpop });

  async function decide(context: RequestAuthContext): Promise<[AllowDecision | Denial, AuditedCaller?]> {
    const { request } = context;
    // The middleware does not know the clients' registered origins, so a CORS preflight from any origin may pass here.
    // The app's own CORS handler has to reject unknown origins.
    const anonymousAllow = policy && allowIfPublicOrPreflight(policy, request, () => true);
    if (anonymousAllow) return [anonymousAllow];
    try {
      const identity = (context.identity = await authenticateRequest(request));
      const outcome = policy ? policy.decide(request, identity) : evaluateAccessRequirement({}, scope, identity);
      const gateDenial =
        outcome.status === 200 && follow === 'gate' ? await fetchForwardAuthDenial(gatewayUrl, request) : undefined;
      return [gateDenial ?? outcome, identity];
    } catch (error) {
      return [errorToDenial(error), error instanceof Unauthenticated ? error : context.identity];
    }
  }

  return (req, res, next) => {
    const context = { request: toForwardedRequest(req, origin), scope, audit };
    decide(context)
      .then(([outcome, principal]) => auditAndEnforceDecision(res, next, context, outcome, principal))
      .catch(next);
  };
}

/**
 * Express middleware that allows only callers whose mandate has the given power. Mount `authenticate` before it.
 *
 * @example
 * ```ts
 * import { requirePower } from 'lear-gateway/express';
 *
 * app.post('/offers', requirePower({ function: 'ProductOffering', action: 'Create' }), (req, res) => {
 *   res.json({ grantedBy: req.lear?.power?.id });
 * });
 * ```
 */
export function requirePower(requirement: PowerRequirement): RequestHandler {
  validatePowerRequirement(requirement);
  const { participant, organizationParameter, ...power } = requirement;

  return (req, res, next) => {
    const context = authContextByRequest.get(req);
    if (!context) return next(new Error('requirePower() needs authenticate() before it'));
    const { identity, scope } = context;
    if (!identity) return auditAndEnforceDecision(res, next, context, createTokenMissingError());
    const organization = organizationParameter && req.params[organizationParameter];
    if (organizationParameter && typeof organization !== 'string') {
      return next(new Error(`requirePower(): the route has no parameter :${organizationParameter}`));
    }
    const accessRequirement = { power, participant, organization: organization as string | undefined };
    // `authenticate` has already checked the token's audience, possibly against a rule's own list, so the audience is
    // not checked again.
    auditAndEnforceDecision(
      res,
      next,
      context,
      evaluateAccessRequirement(accessRequirement, { ...scope, audiences: undefined }, identity),
      identity,
    );
  };
}
