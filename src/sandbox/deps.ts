import type { ServerResponse } from 'node:http';
import type { Request } from 'express';
import type { Config } from '../config/schema.js';
import type { OpenId4VciIssuer } from '../issuing/openid4vci/issuer.js';
import type { ActivityLog } from './activity-log.js';
import type { Fixtures } from './fixtures.js';
import type { SimulatedClientDeps } from './login.js';

/** What the sandbox's pages and form handlers depend on. */
export interface SandboxDeps extends Fixtures, SimulatedClientDeps {
  config: Config;
  /** The home page. It is on loopback, whatever the issuer is. */
  home: string;
  issuance: OpenId4VciIssuer;
  activityLog: ActivityLog;
  walletName: string;
}

/** Handles a request for one of the sandbox's control pages or forms. */
export type ControlHandler = (req: Request, res: ServerResponse) => void | Promise<void>;
