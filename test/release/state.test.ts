import { describe } from 'vitest';
import { folder } from '../support/files.js';
import fixture from './bd390ce/directory.json' with { type: 'json' };
import { releasedStateSuite } from './state-suite.js';

describe('on a state directory that bd390ce wrote', () => {
  releasedStateSuite(fixture, () => ({ dir: folder(fixture.files) }));
});
