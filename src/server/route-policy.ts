import { LIMITS } from '../common/limits.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import { SITE_PATHS, SITE_PATH_PREFIX } from '../sites/site.js';
import type { RateLimitBucket } from './rate-limits.js';

/** How requests to one route are treated before and after its own handler. */
export interface RoutePolicy {
  /** The label in logs and metrics. */
  name: string;
  methods: string[];
  /** Who reads an error: a person gets a page, a program gets JSON. */
  errorAudience: 'person' | 'program';
  /** Which origins' scripts may call it. No such route reads a cookie. */
  cors?: 'any' | 'clients';
  /** A client wrote the request, so a refusal is logged with what it sent and what it registered. */
  fromClient?: true;
  bucket?: RateLimitBucket;
  maxBodyBytes?: number;
}

const [GET, POST, GET_AND_POST] = [['GET'], ['POST'], ['GET', 'POST']];
const { formBodyBytes: MAX_FORM_BYTES, presentationBodyBytes: MAX_PRESENTATION_BYTES } = LIMITS;

const PUBLIC_DOCUMENT_POLICY = { methods: GET, errorAudience: 'program', cors: 'any' } as const;
const PLAIN_GET_POLICY = { methods: GET, errorAudience: 'program' } as const;
const CLIENT_ENDPOINT_POLICY = {
  methods: POST,
  errorAudience: 'program',
  cors: 'clients',
  fromClient: true,
  bucket: 'token',
  maxBodyBytes: MAX_FORM_BYTES,
} as const;
const WALLET_ENDPOINT_POLICY = { errorAudience: 'program', cors: 'any', bucket: 'wallet' } as const;
const BROWSER_PAGE_POLICY = { errorAudience: 'person', bucket: 'page', maxBodyBytes: MAX_FORM_BYTES } as const;

/** Every route but the gate's, which is answered before any of this. docs/openapi.yaml is checked against it. */
export const ROUTES: RoutePolicy[] = [
  { name: OIDC_PATHS.authorize, ...BROWSER_PAGE_POLICY, methods: GET_AND_POST, fromClient: true, bucket: 'authorize' },
  { name: '/login/{id}', ...BROWSER_PAGE_POLICY, methods: GET },
  { name: '/login/{id}/status', ...BROWSER_PAGE_POLICY, methods: GET, errorAudience: 'program' },
  { name: '/login/{id}/return', ...BROWSER_PAGE_POLICY, methods: GET },
  { name: '/login/{id}/renew', ...BROWSER_PAGE_POLICY, methods: POST },
  { name: '/login/{id}/cancel', ...BROWSER_PAGE_POLICY, methods: POST },
  {
    name: '/login/{id}/dc-api/{profile}',
    ...WALLET_ENDPOINT_POLICY,
    methods: GET_AND_POST,
    cors: undefined,
    maxBodyBytes: MAX_PRESENTATION_BYTES,
  },
  { name: '/oid4vp/auth-request/{id}', ...WALLET_ENDPOINT_POLICY, methods: GET_AND_POST, maxBodyBytes: MAX_FORM_BYTES },
  {
    name: '/oid4vp/auth-response/{id}',
    ...WALLET_ENDPOINT_POLICY,
    methods: POST,
    maxBodyBytes: MAX_PRESENTATION_BYTES,
  },
  { name: '/oid4vp/auth-response', ...WALLET_ENDPOINT_POLICY, methods: POST, maxBodyBytes: MAX_PRESENTATION_BYTES },
  { name: OIDC_PATHS.par, ...CLIENT_ENDPOINT_POLICY },
  { name: OIDC_PATHS.token, ...CLIENT_ENDPOINT_POLICY, maxBodyBytes: MAX_PRESENTATION_BYTES },
  { name: OIDC_PATHS.machineToken, ...CLIENT_ENDPOINT_POLICY, maxBodyBytes: MAX_PRESENTATION_BYTES },
  // An API may call these two on each of its own requests, so like the gate they are not rate-limited.
  { name: OIDC_PATHS.userinfo, ...CLIENT_ENDPOINT_POLICY, methods: GET_AND_POST, bucket: undefined },
  { name: OIDC_PATHS.introspect, ...CLIENT_ENDPOINT_POLICY, bucket: undefined, cors: undefined },
  { name: OIDC_PATHS.receipt, ...CLIENT_ENDPOINT_POLICY, methods: GET },
  { name: OIDC_PATHS.revoke, ...CLIENT_ENDPOINT_POLICY },
  { name: OIDC_PATHS.logout, ...BROWSER_PAGE_POLICY, methods: GET_AND_POST, fromClient: true },
  { name: OIDC_PATHS.jwks, ...PUBLIC_DOCUMENT_POLICY },
  { name: OIDC_PATHS.assumedJwks, ...PUBLIC_DOCUMENT_POLICY },
  { name: '/oidc/did/{did}', ...PUBLIC_DOCUMENT_POLICY },
  { name: '/.well-known/openid-configuration', ...PUBLIC_DOCUMENT_POLICY },
  { name: '/.well-known/oauth-authorization-server', ...PUBLIC_DOCUMENT_POLICY },
  { name: '/assets/{file}', ...PLAIN_GET_POLICY },
  { name: SITE_PATHS.login, ...BROWSER_PAGE_POLICY, methods: GET },
  { name: SITE_PATHS.callback, ...BROWSER_PAGE_POLICY, methods: GET },
  { name: SITE_PATHS.logout, ...BROWSER_PAGE_POLICY, methods: GET_AND_POST },
  { name: SITE_PATHS.refused, ...BROWSER_PAGE_POLICY, methods: GET },
  { name: SITE_PATHS.me, ...PLAIN_GET_POLICY },
  { name: `${SITE_PATH_PREFIX}/assets/{file}`, ...PLAIN_GET_POLICY },
  { name: '/healthz', ...PLAIN_GET_POLICY },
  { name: '/health', ...PLAIN_GET_POLICY },
  { name: '/readyz', ...PLAIN_GET_POLICY },
  { name: '/metrics', ...PLAIN_GET_POLICY },
];

const ROUTE_MATCHERS = ROUTES.map((policy) => {
  const pattern = policy.name.replaceAll('.', '\\.').replace(/\{\w+\}/g, '[^/?]+');
  return { policy, pattern: new RegExp(`^${pattern}(?:$|\\?)`) };
});

export const findRoutePolicy = (url: string): RoutePolicy | undefined =>
  ROUTE_MATCHERS.find(({ pattern }) => pattern.test(url))?.policy;
