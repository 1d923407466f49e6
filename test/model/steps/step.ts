import fc from 'fast-check';
import { checkAudit, checkBackChannel, checkGate } from '../checks.js';

/**
 * A kind of step. `choices` are the arbitraries of its arguments, and `roles` name those that come from the history's
 * own `client`s and `mandate`s. `weight` makes it that many times as likely, and `applies` says whether the model allows
 * it now. `run` takes the model, the system and the arguments.
 */
export function defineStep(name, { choices = {}, roles = [], weight = 1, applies = (_model, _chosen) => true, run }) {
  const toCommand = (chosen) => ({
    check: (model) => applies(model, chosen),
    async run(model, system) {
      system.history.push(String(this));
      await run(model, system, chosen);
      await checkGate(model, system.deployment, system.history.length);
      checkAudit(model, system.deployment);
      await checkBackChannel(model, system.deployment);
    },
    toString: () => `${name} ${JSON.stringify(chosen)}`,
  });
  return (cast) => {
    const all = { ...Object.fromEntries(roles.map((role) => [role, oneOf(cast[role])])), ...choices };
    return Array(weight).fill(fc.record(all, { noNullPrototype: true }).map(toCommand));
  };
}

export const oneOf = (values) => fc.constantFrom(...values);
/** Most of the action is in one browser, so that its logins meet. */
export const anyBrowser = oneOf([0, 0, 0, 1]);
/** How far back in a list. Recent entries are likelier, since their sessions are more often live. */
export const anyAge = oneOf([0, 0, 0, 1, 1, 2, 3, 5, 8]);
export const pick = (list, age) => list.at(-1 - (age % list.length));
