// The demo's user also plays the employer, who issues credentials and revokes them.
import express, { Router } from 'express';
import { z } from 'zod';
import { didKeyOf, keyOfJwk } from '../did/index.js';
import { CASE_NAMES } from '../sandbox/cases.js';
import { controlFault } from '../sandbox/control-access.js';
import { addSample } from '../sandbox/samples.js';
import type { World } from '../sandbox/fixtures.js';

const publicKey = z.unknown().transform((jwk, context) => {
  try {
    return didKeyOf(keyOfJwk(jwk));
  } catch {
    context.addIssue({ code: 'custom', message: 'not a public JWK' });
    return z.NEVER;
  }
});
const order = z.object({ sample: z.enum(CASE_NAMES), jwk: publicKey });
const revocation = z.object({ subject: z.string() });

export function employer({ members, credentials }: World): Router {
  const routes = Router().use(
    (req, res, next) => {
      const fault = controlFault(req, false);
      if (fault) res.status(403).json({ error_description: `The sandbox’s controls are closed. ${fault}` });
      else next();
    },
    express.json({ limit: '4kb' }),
  );

  routes.post('/credentials', async (req, res) => {
    const { data } = order.safeParse(req.body);
    if (!data) return res.status(400).json({ error_description: 'Send a sample’s id and a public jwk.' });
    const member = addSample(members, data.sample, { did: data.jwk });
    return res.json({ did: member.did, credential: await credentials.of(member, 'jwt_vc_json') });
  });

  routes.post('/revocations', (req, res) => {
    const subject = revocation.safeParse(req.body).data?.subject;
    const member = members.all().find(({ did }) => did === subject);
    if (!member) return res.status(404).json({ error_description: 'No credential has that subject.' });
    members.setStatus(member.id, 'revoked');
    return res.status(204).end();
  });

  return routes;
}
