// Queries, forms and JSON, which are read before anyone is known.
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { fill } from '../caller.js';

const BODY = INPUT_LIMITS.presentationBodyBytes - 200;

const tokenForm = (name, make) => ({
  name,
  prepare({ share, caller }) {
    const form = make(share * BODY);
    return () => caller.send('/oidc/token', { form });
  },
});

/** A wallet's answer whose vp_token is sent as it stands: a form needs no escapes for JSON. */
const vpToken = (name, make) => ({
  name,
  async prepare({ share, caller }) {
    const { request } = await caller.begin();
    const form = `state=${request.state}&vp_token=${make(share * BODY)}`;
    return () => caller.send(request.response_uri, { form });
  },
});

const members = (length) => Array.from({ length: length / 10 }, (_, index) => `"${index.toString(36)}x":0`).join();

export const cases = [
  tokenForm('empty parameters', (length) => fill('a&', length)),
  tokenForm('percent signs that encode nothing', (length) => `a=${fill('%', length)}`),
  tokenForm('escapes that are no UTF-8', (length) => `a=${fill('%ff', length)}`),
  tokenForm('plus signs', (length) => `a=${fill('+', length)}`),
  tokenForm('plus signs between letters', (length) => `a=${fill('a+', length)}%ff`),
  vpToken('JSON nested all the way', (length) => fill('[', length / 2) + fill(']', length / 2)),
  vpToken('JSON of empty lists', (length) => `{"a":[${fill('[],', length)}0]}`),
  vpToken('JSON of empty objects', (length) => `{"a":[${fill('{},', length)}0]}`),
  vpToken('JSON of numbers', (length) => `{"a":[${fill('0,', length)}0]}`),
  vpToken('JSON of distinct names', (length) => `{${members(length)}}`),
];
