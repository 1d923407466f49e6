// Steps in which an app, or a thief, uses a refresh token or a code.
import fc from 'fast-check';
import { callAs, redeemCode } from '../actors.js';
import { CLIENTS, SECONDS } from '../cast.js';
import { assertOutcome, describeSession, endRecordsOf, noteStatus } from '../checks.js';
import { anyAge, defineStep, pick } from './step.js';

const isPublic = ({ session }) => CLIENTS[session.client].kind === 'public';
const publicGrants = (model) => model.grants.filter(isPublic);

function endForReuse(model, deployment, session, ends) {
  const hasEnded = endRecordsOf(deployment, session).some(({ reason }) => reason === 'reuse');
  if (ends === 'must' || (ends === 'may' && hasEnded)) model.end(session, 'reuse');
}

/** `holder` is `owner` or `thief`. Each keeps the last token that they were given, and has a DPoP key of their own. */
async function refresh(model, { deployment }, grant, { holder, token, withProof }) {
  const { session, family } = grant;
  // An app that has once bound its tokens goes on proving its key.
  const proves = withProof || CLIENTS[session.client].dpop || family.key === holder;
  const key = isPublic(grant) && proves ? holder : undefined;
  const { outcomes, ends } = model.predictRefresh(grant, { token, key });
  const form = { grant_type: 'refresh_token', refresh_token: token };
  const answer = await callAs(deployment, session.client, '/oidc/token', form, { key });
  const outcome = assertOutcome(outcomes, answer, `The ${holder}'s refresh of ${describeSession(session)}`);
  if (noteStatus(model, session.mandate, answer) === 'revoked') model.end(session, 'revocation');
  if (outcome === 'out') endForReuse(model, deployment, session, ends);
  if (outcome !== 'in') return;

  const { refresh_token: next, access_token: accessToken } = answer.json;
  if (!family.tokens.includes(next)) {
    Object.assign(family, { tokens: [...family.tokens, next], key, rotatedAt: model.now });
  }
  family[holder] = next;
  model.handOut(accessToken, session, key);
}

const refreshAsOwner = defineStep('refresh', {
  weight: 3,
  choices: { age: anyAge, withProof: fc.boolean() },
  applies: (model) => model.grants.length > 0,
  run(model, system, { age, withProof }) {
    const grant = pick(model.grants, age);
    return refresh(model, system, grant, { holder: 'owner', token: grant.family.owner, withProof });
  },
});

/** The thief copies a public client's token, and both use it, in either order. */
const stealToken = defineStep('steal a refresh token', {
  weight: 2,
  choices: { age: anyAge, thiefIsFirst: fc.boolean(), thiefProves: fc.boolean(), ownerProves: fc.boolean() },
  applies: (model) => publicGrants(model).length > 0,
  async run(model, system, { age, thiefIsFirst, thiefProves, ownerProves }) {
    const grant = pick(publicGrants(model), age);
    const token = grant.family.owner;
    const uses = [
      { holder: 'owner', token, withProof: ownerProves },
      { holder: 'thief', token, withProof: thiefProves },
    ];
    for (const use of thiefIsFirst ? uses.reverse() : uses) await refresh(model, system, grant, use);
  },
});

const rotatedGrants = (model) => model.grants.filter(({ family }) => family.tokens.length > 1);

const replayToken = defineStep('replay a refresh token', {
  choices: { age: anyAge, tokenAge: anyAge },
  applies: (model) => rotatedGrants(model).length > 0,
  run(model, system, { age, tokenAge }) {
    const grant = pick(rotatedGrants(model), age);
    const token = pick(grant.family.tokens.slice(0, -1), tokenAge);
    return refresh(model, system, grant, { holder: 'owner', token, withProof: false });
  },
});

const replayCode = defineStep('replay a code', {
  choices: { age: anyAge },
  applies: (model) => model.grants.length > 0,
  async run(model, { deployment }, { age }) {
    const { session, code, key, issuedAt } = pick(model.grants, age);
    // A code is spent once, as a refresh token is.
    const spent = { session, family: { tokens: [] } };
    const { outcomes, ends } = model.predictRefresh(spent, { token: code });
    const answer = await redeemCode(deployment, session.client, code, key);
    const outcome = assertOutcome(
      [...outcomes, 'out'],
      answer,
      `A second use of the code of ${describeSession(session)}`,
    );
    if (outcome === 'out' && model.now < issuedAt + SECONDS.code) endForReuse(model, deployment, session, ends);
  },
});

export const TOKEN_STEPS = [[refreshAsOwner, replayToken], [stealToken], [replayCode]];
