import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import type { View } from '../pages/view.js';
import type { PresentationVerifierDeps } from '../presentation/response.js';
import type { AuthorizationCodeStore } from '../tokens/authorization-codes.js';
import type { ReceiptStore } from '../session/receipt-store.js';
import type { SessionStore } from '../session/session-store.js';
import type { SsoSessionStore } from '../session/sso-session-store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { LoginCookies } from './cookies.js';
import type { LoginStore } from './login-store.js';
import type { PresentationRequestFactory } from './presentation-requests.js';
import type { ServedRequestStore } from './served-requests.js';

export type SendPage = (
  req: IncomingMessage,
  res: ServerResponse,
  status: number,
  view: View,
  uiLocales?: string,
) => void;

export interface LoginServices {
  issuerUrl: IssuerUrl;
  now: Clock;
  telemetry: Telemetry;
  getRequestId: (req: IncomingMessage) => string;
  sendPage: SendPage;
  cookies: LoginCookies;
  logins: LoginStore;
  presentationRequests: PresentationRequestFactory;
  servedRequests: ServedRequestStore;
  receipts: ReceiptStore;
  sessions: SessionStore;
  ssoSessions: SsoSessionStore;
  codes: AuthorizationCodeStore;
  presentations: PresentationVerifierDeps;
}

export interface LoginFlowOptions {
  sessionSeconds: number;
  /** The trust settings, as receipts state them. */
  statedTrust: JsonObject;
  webWallets: { name: string; url: string; profile?: string | undefined }[];
}

/** What the login's routes are built from. */
export type LoginDeps = LoginServices & { settings: LoginFlowOptions };
