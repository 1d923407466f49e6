import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { OAuthError } from '../../http/oauth-error.js';
import { formOf, parseParameters, text } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { codeGrant, type CodeGrantParts } from '../grants/authorization-code.js';
import { refuseDetails, type TokenRequest, type TokenResponse } from '../grants/common.js';
import { machineGrant, type MachineGrantParts } from '../grants/client-credentials.js';
import { PATHS } from '../paths.js';
import { refreshGrant, type RefreshGrantParts } from '../grants/refresh-token.js';

type TokenParts = CodeGrantParts & RefreshGrantParts & MachineGrantParts;

type Grant = (parts: TokenParts, request: TokenRequest) => Promise<TokenResponse>;

const MACHINE_GRANTS = new Map<string, Grant>([['client_credentials', machineGrant]]);
const GRANTS = new Map<string, Grant>([
  ['authorization_code', codeGrant],
  ['refresh_token', refreshGrant],
  ...MACHINE_GRANTS,
]);

const fields = z.object({ grant_type: text() });

export async function token(parts: TokenParts, req: IncomingMessage, res: ServerResponse, path: string): Promise<void> {
  const form = formOf(req);
  const grants = path === PATHS.machineToken ? MACHINE_GRANTS : GRANTS;
  const grant = grants.get(parseParameters(fields, form).grant_type);
  if (!grant) throw new OAuthError('unsupported_grant_type', `grant_type must be ${[...grants.keys()].join(' or ')}.`);
  if (grant === machineGrant) refuseDetails(form);
  const response = await grant(parts, { req, form, path });
  // RFC 6749 §5.1.
  res.setHeader('Pragma', 'no-cache');
  sendJson(res, 200, response);
}
