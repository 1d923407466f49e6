import { request } from 'node:http';

/** A request whose path goes out exactly as given, which `fetch` would tidy first. */
export function send(origin, path, { method = 'GET', headers = {}, body = undefined } = {}) {
  const { hostname, port } = new URL(origin);
  return new Promise((resolve, reject) => {
    const sent = request({ hostname, port, path, method, headers, agent: false }, async (res) => {
      const text = Buffer.concat(await res.toArray()).toString();
      const json = text && res.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
      resolve({ status: res.statusCode, headers: res.headers, text, json });
    });
    sent.on('upgrade', (res, socket) => (socket.destroy(), resolve({ status: res.statusCode, headers: res.headers })));
    sent.on('error', reject).end(body);
  });
}

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** Asks the gate under `issuer` about a request, as nginx or Traefik would. */
export function askGate(issuer, method, uri, headers = {}) {
  const path = `${new URL(issuer).pathname.replace(/\/$/, '')}/gate/check`;
  return send(issuer, path, { headers: { 'x-forwarded-method': method, 'x-forwarded-uri': uri, ...headers } });
}

/** An answer in a few words, such as "403 insufficient_power". */
export const outcome = ({ status, json }) => (json?.reason ? `${status} ${json.reason}` : String(status));
