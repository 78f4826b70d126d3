import { Redis } from 'ioredis';
import { describe } from 'vitest';
import fixture from '../release/bd390ce/redis.json' with { type: 'json' };
import { releasedStateSuite } from '../release/state-suite.js';
import { startRedis } from '../support/redis.js';

describe('on Redis contents that bd390ce wrote', () => {
  releasedStateSuite(fixture, async () => {
    const { url } = await startRedis();
    const redis = new Redis(url);
    for (const command of fixture.commands) await redis.call(...command);
    await redis.quit();
    return { redis: url };
  });
});
