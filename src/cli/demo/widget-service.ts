import { randomUUID } from 'node:crypto';
import express, { type ErrorRequestHandler, type Express } from 'express';

/** A widget at 3.0.0, the only version that the service knows. */
export interface Widget {
  id: string;
  legacy_id: number;
  display_name: string;
  price: { amount: number };
  status: string;
}

const MAX_WIDGETS = 1000;

export function sampleWidgets(): Widget[] {
  return [
    {
      id: '0b0e7a52-3c1d-4b6f-9a57-2f8d1c4e6a07',
      legacy_id: 7,
      display_name: 'Bolt',
      price: { amount: 250 },
      status: 'active',
    },
    {
      id: '5d1f9c3e-8a24-4e70-b6c1-7e3a9f0d2b08',
      legacy_id: 8,
      display_name: 'Hinge',
      price: { amount: 900 },
      status: 'active',
    },
  ];
}

/** One deployment of the sample service. It gives its name in `X-Served-By`. */
export function widgetService(name: string, widgets: Widget[]): Express {
  const app = express().disable('x-powered-by');
  app.use((_request, response, next) => {
    response.set('X-Served-By', name);
    next();
  });
  app.get('/api/widgets', (_request, response) => response.json({ data: widgets }));
  app.get('/api/widgets/:id', ({ params }, response) => {
    // The gateway reshapes bodies but cannot look up an id, so the service still finds a widget by its integer.
    const widget = widgets.find(({ id, legacy_id }) => params.id === id || params.id === String(legacy_id));
    response.status(widget ? 200 : 404).json(widget ?? { error: 'No such widget.' });
  });
  app.post('/api/widgets', express.json({ limit: '4kb' }), ({ body }, response) => {
    const widget = widgetFrom(body, (widgets.at(-1)?.legacy_id ?? 0) + 1);
    if (!widget) return response.status(422).json({ error: 'A widget needs a name and a price.' });
    if (widgets.length >= MAX_WIDGETS) return response.status(507).json({ error: 'The demo is full.' });
    widgets.push(widget);
    return response.status(201).json(widget);
  });
  app.get('/api/analytics/summary', (_request, response) => response.json({ widgets: widgets.length }));
  app.use((_request, response) => response.status(404).json({ error: 'No such endpoint.' }));
  return app.use(unreadable);
}

function widgetFrom(body: Partial<Widget> | undefined, legacy_id: number): Widget | undefined {
  const { display_name, price, status = 'active' } = body ?? {};
  if (typeof display_name !== 'string' || typeof price?.amount !== 'number' || typeof status !== 'string')
    return undefined;
  return { id: randomUUID(), legacy_id, display_name, price: { amount: price.amount }, status };
}

const unreadable: ErrorRequestHandler = (error, _request, response, _next) => {
  response.status(error.status ?? 500).json({ error: 'The request could not be read.' });
};
