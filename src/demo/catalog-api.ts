// The demo marketplace's API. The API has no authorization logic: the gateway's forward-auth check decides on each
// request.
import { Router, type RequestHandler } from 'express';

interface DemoProductOffering {
  id: number;
  name: string;
  organization: string;
}

const SAMPLE_PRODUCT_OFFERING_NAMES = [
  'Air quality feed',
  'Sensor fleet dashboard',
  'Pollen forecast API',
  'Emissions report',
];
const MAX_DEMO_PRODUCT_OFFERINGS = 8;

/**
 * Middleware that asks the gateway's gate about each request, like nginx's `auth_request` or Traefik's `forwardAuth`.
 */
function createForwardAuthMiddleware(issuer: string): RequestHandler {
  return async (req, res, next) => {
    const gateResponse = await fetch(`${issuer}/gate/check`, {
      headers: {
        authorization: req.get('authorization') ?? '',
        'x-forwarded-method': req.method,
        'x-forwarded-uri': req.originalUrl,
      },
    });
    const body = await gateResponse.text();
    res.set('Cache-Control', 'no-store');
    for (const name of ['x-lear-organization', 'x-lear-power-id', 'www-authenticate']) {
      const value = gateResponse.headers.get(name);
      if (value !== null) res.set(name, value);
    }
    if (gateResponse.ok) next();
    else res.status(gateResponse.status).type('json').send(body);
  };
}

export function createDemoCatalogApi(issuer: string): Router {
  let offerings: DemoProductOffering[] = [{ id: 1, name: 'Weather station data', organization: 'VATES-B00000017' }];
  let lastId = 1;
  const router = Router().use(createForwardAuthMiddleware(issuer));

  router.get('/catalog/productOffering', (_req, res) => res.json(offerings));

  router.post('/catalog/productOffering', (_req, res) => {
    const name = SAMPLE_PRODUCT_OFFERING_NAMES[(lastId - 1) % SAMPLE_PRODUCT_OFFERING_NAMES.length] ?? '';
    const offering = { id: ++lastId, name, organization: res.get('x-lear-organization') ?? '' };
    offerings = [...offerings, offering].slice(-MAX_DEMO_PRODUCT_OFFERINGS);
    res.status(201).json(offering);
  });

  router.delete('/catalog/productOffering/:id', (req, res) => {
    offerings = offerings.filter(({ id }) => String(id) !== req.params.id);
    res.status(204).end();
  });

  return router;
}
