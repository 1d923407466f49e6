// The package's `lear-gateway/express` export. It loads nothing of the server, and Express only as types.
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Power } from '../mandate/model.js';
import { DOME } from '../mandate/taxonomy.js';
import { createBearer, tokenMissing, Unauthenticated } from '../tokens/bearer.js';
import type { SessionClaims } from '../session/caller.js';
import { createDpop } from '../tokens/dpop.js';
import { auditRecord, type Asker } from './audit.js';
import { denialOf, sendDenial, type Denial } from './denial.js';
import { addressOf, type ForwardedRequest } from './forwarded.js';
import { anonymously } from './guard.js';
import { askGate, createIntrospection } from './middleware/session-check.js';
import {
  checkOptions,
  checkRequirement,
  type AuthenticateOptions,
  type PowerRequirement,
} from './middleware/options.js';
import { spendInMemory } from './middleware/replay-cache.js';
import { createTokenVerifier } from './middleware/tokens.js';
import { withoutQuery } from './path.js';
import { createPolicy, judge, type Grant, type Identity, type Scope } from './policy.js';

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

interface Visit {
  request: ForwardedRequest;
  scope: Scope;
  audit: AuthenticateOptions['audit'];
  identity?: Identity;
}

// `requirePower` reads this and not `req.lear`, which any other middleware could set.
const visits = new WeakMap<Request, Visit>();

function requestOf(req: Request, origin: string | undefined): ForwardedRequest {
  const { method, headers, hostname } = req;
  const path = withoutQuery(req.originalUrl);
  // `hostname` follows Express's "trust proxy" setting, but has lost its port.
  const forwardedHost = req.get('x-forwarded-host')?.split(',')[0]?.trim();
  const host = [headers.host, forwardedHost].find((one) => one === hostname || one?.startsWith(`${hostname}:`));
  const url = origin ? origin + path : addressOf(req.protocol, host, path);
  const { authorization, dpop } = headers;
  return { method, host: hostname, path, headers, authorization, dpop, url, fault: undefined };
}

function conclude(res: Response, next: NextFunction, visit: Visit, outcome: Grant | Denial, asker?: Asker): void {
  visit.audit?.(auditRecord(visit.request, outcome, asker));
  if (outcome.status !== 200) return sendDenial(res, outcome);
  if (visit.identity) res.req.lear = { claims: visit.identity.claims, power: outcome.power };
  visits.set(res.req, visit);
  next();
}

/** Admits requests with a valid session token, by `rules` if there are any, and sets `req.lear`. */
export function authenticate(options: AuthenticateOptions): RequestHandler {
  checkOptions(options);
  const { domain = DOME, organization, rules, follow, origin, audit, spendOnce = spendInMemory(Date.now) } = options;
  const issuer = options.issuer.replace(/\/$/, '');
  const gatewayUrl = options.gatewayUrl?.replace(/\/$/, '') ?? issuer;
  const scope = { domain, organization, audiences: [options.audience].flat() };
  const policy = rules && createPolicy({ ...scope, rules, preflights: false });
  const verify = createTokenVerifier(issuer, gatewayUrl);
  const introspect = typeof follow === 'object' ? createIntrospection(gatewayUrl, follow) : undefined;

  async function identify(token: string): Promise<Identity> {
    const claims = await verify(token);
    return introspect ? introspect(token, claims) : { claims, participant: claims.participant };
  }
  const dpop = createDpop({ spendOnce: (key, ttlSeconds) => spendOnce(key, ttlSeconds), now: Date.now });
  const identityOf = createBearer({ authenticator: { authenticate: identify }, dpop });

  async function decide(visit: Visit): Promise<[Grant | Denial, Asker?]> {
    const { request } = visit;
    // The middleware knows no client's origin, so it is for the app's own CORS handler to refuse one.
    const open = policy && anonymously(policy, request, () => true);
    if (open) return [open];
    try {
      const identity = (visit.identity = await identityOf(request));
      const outcome = policy ? policy.decide(request, identity) : judge({}, scope, identity);
      const refusal = outcome.status === 200 && follow === 'gate' ? await askGate(gatewayUrl, request) : undefined;
      return [refusal ?? outcome, identity];
    } catch (error) {
      return [denialOf(error), error instanceof Unauthenticated ? error : visit.identity];
    }
  }

  return (req, res, next) => {
    const visit = { request: requestOf(req, origin), scope, audit };
    decide(visit)
      .then(([outcome, asker]) => conclude(res, next, visit, outcome, asker))
      .catch(next);
  };
}

/** Admits only callers with the power. `authenticate` has to come before it. */
export function requirePower(requirement: PowerRequirement): RequestHandler {
  checkRequirement(requirement);
  const { participant, organizationParameter, ...power } = requirement;

  return (req, res, next) => {
    const visit = visits.get(req);
    if (!visit) return next(new Error('requirePower() needs authenticate() before it'));
    const { identity, scope } = visit;
    if (!identity) return conclude(res, next, visit, tokenMissing());
    const organization = organizationParameter && req.params[organizationParameter];
    if (organizationParameter && typeof organization !== 'string') {
      return next(new Error(`requirePower(): the route has no parameter :${organizationParameter}`));
    }
    const demand = { power, participant, organization: organization as string | undefined };
    // The audience has been judged already, perhaps by a rule that has its own.
    conclude(res, next, visit, judge(demand, { ...scope, audiences: undefined }, identity), identity);
  };
}
