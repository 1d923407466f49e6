import type { ServerResponse } from 'node:http';
import type { Request } from 'express';
import type { Config } from '../config/schema.js';
import type { OpenId4VciIssuer } from '../issuing/openid4vci/issuer.js';
import type { SandboxActivityLog } from './activity-log.js';
import type { SandboxFixtures } from './fixtures.js';
import type { SimulatedClientDeps } from './login.js';

/** The dependencies of the sandbox's pages and form handlers. */
export interface SandboxDeps extends SandboxFixtures, SimulatedClientDeps {
  config: Config;
  /** The URL of the sandbox's home page. The URL is always on loopback, even if the issuer URL is public. */
  home: string;
  issuance: OpenId4VciIssuer;
  activityLog: SandboxActivityLog;
  walletName: string;
}

/** Handles a request for one of the sandbox's control pages or forms. */
export type SandboxUiHandler = (req: Request, res: ServerResponse) => void | Promise<void>;
