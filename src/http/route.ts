import type { IncomingMessage, ServerResponse } from 'node:http';
import { INPUT_LIMITS } from '../common/limits.js';

export type RateLimitBucketName = 'authorize' | 'wallet' | 'token' | 'page';

/** The rules that the server applies to a route's requests before and after the route's handler. */
export interface RoutePolicy {
  /** The path template, such as `/login/{id}`. It is also the route's label in logs and metrics. */
  path: string;
  methods: readonly ('GET' | 'POST')[];
  /** Errors are sent as an HTML page to a `person`, and as JSON to a `program`. */
  errorAudience: 'person' | 'program';
  /** Allows CORS from any origin, or from the origins of registered clients. A route with CORS never reads cookies. */
  cors?: 'any' | 'clients';
  /** True if an OAuth client builds the request. A rejection is then logged with the client's parameters and settings. */
  fromClient?: true;
  /** The per-IP rate limit that requests count against. Without a bucket, the route is not rate-limited. */
  bucket?: RateLimitBucketName;
  maxBodyBytes?: number;
}

export interface RouteRequest extends IncomingMessage {
  /** The decoded values of the placeholders in the route's path template. */
  params: Record<string, string | undefined>;
}

export type RouteHandler<Deps> = (deps: Deps, req: RouteRequest, res: ServerResponse) => void | Promise<void>;

export interface Route<Deps> extends RoutePolicy {
  handle: RouteHandler<Deps>;
}

/** The default policy of a route that a browser navigates to. */
export const BROWSER_PAGE_ROUTE_POLICY = {
  errorAudience: 'person',
  bucket: 'page',
  maxBodyBytes: INPUT_LIMITS.formBodyBytes,
} as const;

/** The policy of a read-only route with JSON errors, no CORS and no rate limit. */
export const PLAIN_GET_ROUTE_POLICY = { methods: ['GET'], errorAudience: 'program' } as const;
