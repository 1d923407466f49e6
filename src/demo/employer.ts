// Routes with which the demo's user acts as the employer, who issues and revokes credentials.
import express, { Router } from 'express';
import { z } from 'zod';
import { toDidKey, importPublicJwk } from '../did/index.js';
import { CREDENTIAL_TEST_CASE_NAMES } from '../sandbox/cases.js';
import { findReasonToDenySandboxUiAccess } from '../sandbox/control-access.js';
import { addSampleUser } from '../sandbox/users.js';
import type { SandboxFixtures } from '../sandbox/fixtures.js';

const jwkToDidKeySchema = z.unknown().transform((jwk, context) => {
  try {
    return toDidKey(importPublicJwk(jwk));
  } catch {
    context.addIssue({ code: 'custom', message: 'not a public JWK' });
    return z.NEVER;
  }
});
const issueCredentialRequestSchema = z.object({ sample: z.enum(CREDENTIAL_TEST_CASE_NAMES), jwk: jwkToDidKeySchema });
const revokeCredentialRequestSchema = z.object({ subject: z.string() });

export function createDemoIssueAndRevokeRoutes({ users, credentials }: SandboxFixtures): Router {
  const routes = Router().use(
    (req, res, next) => {
      const accessIssue = findReasonToDenySandboxUiAccess(req, false);
      if (accessIssue) res.status(403).json({ error_description: `The sandbox’s controls are closed. ${accessIssue}` });
      else next();
    },
    express.json({ limit: '4kb' }),
  );

  routes.post('/credentials', async (req, res) => {
    const { data } = issueCredentialRequestSchema.safeParse(req.body);
    if (!data) return res.status(400).json({ error_description: 'Send a sample’s id and a public jwk.' });
    const user = addSampleUser(users, data.sample, { did: data.jwk });
    return res.json({ did: user.did, credential: await credentials.issue(user, 'jwt_vc_json') });
  });

  routes.post('/revocations', (req, res) => {
    const subject = revokeCredentialRequestSchema.safeParse(req.body).data?.subject;
    const user = users.all().find(({ did }) => did === subject);
    if (!user) return res.status(404).json({ error_description: 'No credential has that subject.' });
    users.setStatus(user.id, 'revoked');
    return res.status(204).end();
  });

  return routes;
}
