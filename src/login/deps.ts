import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import type { PageViewModel } from '../pages/view.js';
import type { PresentationVerifierDeps } from '../presentation/response.js';
import type { AuthorizationCodeStore } from '../tokens/authorization-codes.js';
import type { ReceiptStore } from '../session/receipt-store.js';
import type { SessionStore } from '../session/session-store.js';
import type { SsoSessionStore } from '../session/sso-session-store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { LoginCookies } from './cookies.js';
import type { LoginStore } from './login-store.js';
import type { PresentationRequestFactory } from './presentation-requests.js';
import type { ServedRequestObjectStore } from './served-requests.js';

export type SendPage = (
  req: IncomingMessage,
  res: ServerResponse,
  status: number,
  view: PageViewModel,
  uiLocales?: string,
) => void;

/** The settings that the login flow reads. The parsed configuration satisfies this type, so nothing is copied. */
export interface LoginConfig {
  session: { lifetimeSeconds: number };
  wallet: { webWallets: { name: string; url: string; profile?: string | undefined }[] };
}

/** The services and settings that the login routes use. */
export interface LoginDeps {
  config: LoginConfig;
  /** A summary of the trust configuration, which is included in every receipt. */
  receiptTrustSummary: JsonObject;
  issuerUrl: IssuerUrl;
  now: Clock;
  telemetry: Telemetry;
  getRequestId: (req: IncomingMessage) => string;
  sendPage: SendPage;
  cookies: LoginCookies;
  logins: LoginStore;
  presentationRequests: PresentationRequestFactory;
  servedRequests: ServedRequestObjectStore;
  receipts: ReceiptStore;
  sessions: SessionStore;
  ssoSessions: SsoSessionStore;
  codes: AuthorizationCodeStore;
  presentations: PresentationVerifierDeps;
}
