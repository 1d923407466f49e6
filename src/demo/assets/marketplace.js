// Calls the demo's API with the access token, and polls the API so that the page shows at once when the session ends.
const OFFERINGS = '/api/catalog/productOffering';
const POLL_MS = 1000;

const byId = (id) => document.getElementById(id);
const authorization = `Bearer ${byId('token').textContent}`;
let offerings = [];
let ended = false;

function createElement(name, className, ...children) {
  const node = Object.assign(document.createElement(name), { className });
  node.append(...children);
  return node;
}

function showSession(style, text) {
  Object.assign(byId('session'), { className: `pill ${style}`, textContent: text });
}

function showSessionEnded({ reason, error_description: description }) {
  ended = true;
  showSession('bad', 'Session ended');
  byId('why').replaceChildren('The gate answers 401 ', createElement('code', '', reason), `. ${description}`);
  byId('revoke').disabled = true;
  byId('ended').hidden = false;
  byId('ended').focus();
}

async function callApi(method, path) {
  const response = await fetch(path, { method, headers: { authorization } });
  const body = response.status === 204 ? {} : await response.json();
  if (response.status === 401 && !ended) showSessionEnded(body);
  return { answer: response, body };
}

async function refreshOfferings() {
  const { answer: response, body } = await callApi('GET', OFFERINGS);
  if (!response.ok || JSON.stringify(body) === JSON.stringify(offerings)) return;
  offerings = body;
  const renderRow = ({ id, name }) => createElement('li', '', name, createElement('small', '', `no. ${id}`));
  byId('offerings').replaceChildren(...offerings.map(renderRow));
}

function showApiResult(style, request, verdict, text) {
  const sentence = createElement('p', '', createElement('strong', '', verdict), ` ${text}`);
  byId('answer').replaceChildren(createElement('div', `banner ${style}`, createElement('code', '', request), sentence));
}

async function callApiAndShowResult(method, path) {
  const request = `${method} ${path}`;
  try {
    const { answer: response, body } = await callApi(method, path);
    const power = response.headers.get('x-lear-power-id');
    if (response.ok) showApiResult('good', request, `${response.status} Allowed.`, `Your power ${power} grants this.`);
    else showApiResult('bad', request, `${response.status} Refused.`, body.error_description);
    await refreshOfferings();
  } catch {
    showApiResult('warn', request, 'No answer.', 'Is the demo still running?');
  }
}

async function revoke({ target }) {
  const body = JSON.stringify({ subject: target.dataset.subject });
  const headers = { 'Content-Type': 'application/json' };
  const response = await fetch('/issuer/revocations', { method: 'POST', headers, body }).catch(() => undefined);
  if (!response?.ok) {
    return showApiResult('warn', 'POST /issuer/revocations', 'Not revoked.', 'Is the demo still running?');
  }
  target.textContent = 'Revoked';
  if (!ended) showSession('warn', 'Revoked: waiting for the gateway to notice');
}

async function pollOfferings() {
  await refreshOfferings().catch(() => showSession('warn', 'The demo does not answer'));
  if (!ended) setTimeout(pollOfferings, POLL_MS);
}

byId('create').addEventListener('click', () => callApiAndShowResult('POST', OFFERINGS));
byId('delete').addEventListener('click', () =>
  callApiAndShowResult('DELETE', `${OFFERINGS}/${offerings.at(-1)?.id ?? 1}`),
);
byId('revoke').addEventListener('click', revoke);
pollOfferings();
