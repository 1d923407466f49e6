import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { Site } from '../http/issuer-url.js';
import type { View } from '../pages/view.js';
import type { ResponseParts } from '../presentation/response.js';
import type { Codes } from '../tokens/authorization-codes.js';
import type { Receipts } from '../session/receipt-store.js';
import type { Sessions } from '../session/session-store.js';
import type { SignOns } from '../session/sso-session-store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Cookies } from './cookies.js';
import type { Logins } from './login-store.js';
import type { Requests } from './presentation-requests.js';
import type { ServedRequests } from './served-requests.js';

export type SendPage = (
  req: IncomingMessage,
  res: ServerResponse,
  status: number,
  view: View,
  uiLocales?: string,
) => void;

export interface LoginServices {
  site: Site;
  now: Clock;
  telemetry: Telemetry;
  requestIdOf: (req: IncomingMessage) => string;
  sendPage: SendPage;
  cookies: Cookies;
  logins: Logins;
  requests: Requests;
  servedRequests: ServedRequests;
  receipts: Receipts;
  sessions: Sessions;
  signOns: SignOns;
  codes: Codes;
  presentations: ResponseParts;
}

export interface LoginSettings {
  sessionSeconds: number;
  /** The trust settings, as receipts state them. */
  statedTrust: JsonObject;
  webWallets: { name: string; url: string; profile?: string | undefined }[];
}

/** What the login's routes are built from. */
export type LoginParts = LoginServices & { settings: LoginSettings };
