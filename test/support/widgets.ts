import { projectPath } from './files.js';

export const WIDGETS_CONFIG = projectPath('config/widgets/widgets.yaml');

const UUID = '0b0e7a52-3c1d-4b6f-9a57-2f8d1c4e6a07';

/** One widget, in the shape of each version. */
export const WIDGET = {
  '3.0.0': { id: UUID, legacy_id: 7, display_name: 'Bolt', price: { amount: 250 }, status: 'active' },
  '2.0.0': { id: UUID, legacy_id: 7, name: 'Bolt', price: 250, status: 'enabled' },
  '1.0.0': { id: 7, name: 'Bolt', price: 250, status: 'enabled' },
};

/** Request options for a caller at `version`. */
export const at = (version, headers = {}) => ({ headers: { 'x-api-version': version, ...headers } });

/** Two versions. In 2, `a` became `alpha` in every request and response body. */
export const RENAMING = {
  versions: { supported: ['1', '2'] },
  changes: [
    {
      since: '2',
      description: 'a is now alpha.',
      route: '/*',
      ops: [{ rename: { from: 'a', to: 'alpha' } }],
    },
  ],
};
