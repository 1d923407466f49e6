import type { ServerResponse } from 'node:http';
import { redirect, withQuery } from '../http/respond.js';
import type { LoginDeps } from './deps.js';

/** Where and how the authorization response is delivered to the client. */
export interface AuthorizationResponseTarget {
  authorization: { redirectUri: string };
  appName: string;
  state?: string;
  uiLocales?: string;
  /** True if the client requested `response_mode=form_post`. */
  formPost?: boolean;
  /** True if the client requested `prompt=none`, in which case the response page may be shown in an iframe. */
  silent?: boolean;
}

export type CodeOrErrorResponse = { code: string } | { error: string; error_description: string };

/**
 * Sends the authorization response to the client's redirect URI. The `iss` parameter prevents mix-up attacks (RFC
 * 9207).
 */
export function sendAuthorizationResponse(
  deps: LoginDeps,
  res: ServerResponse,
  target: AuthorizationResponseTarget,
  result: CodeOrErrorResponse,
): void {
  const { appName, state, uiLocales, formPost, silent } = target;
  const { redirectUri } = target.authorization;
  const fields = { ...result, ...(state !== undefined && { state }), iss: deps.issuerUrl.issuer };
  if (!formPost) return redirect(res, withQuery(redirectUri, fields));
  deps.sendPage(res.req, res, 200, { page: 'form-post', appName, redirectUri, fields, framed: silent }, uiLocales);
}
