import type { ServerResponse } from 'node:http';
import { redirect, withQuery } from '../http/respond.js';
import type { LoginDeps } from './deps.js';

export type ReturnToAppDeps = Pick<LoginDeps, 'issuerUrl' | 'sendPage'>;

/** Where and how an app takes the answer to its request. */
export interface AppResponseTarget {
  authorization: { redirectUri: string };
  appName: string;
  state?: string;
  uiLocales?: string;
  /** `response_mode=form_post`. */
  formPost?: boolean;
  /** `prompt=none`, which an app may ask in a frame. */
  silent?: boolean;
}

export type CodeOrErrorResponse = { code: string } | { error: string; error_description: string };

/** Sends the browser to an app's registered address. `iss` guards against mix-up (RFC 9207). */
export function returnToApp(
  parts: ReturnToAppDeps,
  res: ServerResponse,
  to: AppResponseTarget,
  result: CodeOrErrorResponse,
): void {
  const { appName, state, uiLocales, formPost, silent } = to;
  const { redirectUri } = to.authorization;
  const fields = { ...result, ...(state !== undefined && { state }), iss: parts.issuerUrl.issuer };
  if (!formPost) return redirect(res, withQuery(redirectUri, fields));
  parts.sendPage(res.req, res, 200, { page: 'form-post', appName, redirectUri, fields, framed: silent }, uiLocales);
}
