import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stopClock } from '../../../support/clock.js';
import { CONFIGS, FLAGS, Fleet, ROLLOUTS } from './fleet.js';

/** Set SIMULATED_RUNS to try more seeds after a change to the journal or the merge. */
const SEEDS = Number(process.env.SIMULATED_RUNS ?? 4);
const STEPS = 60;

/** Each of the fleet's methods, how likely it is, and what it takes after a replica. */
const EVENTS = [
  ['switchOff', 4, FLAGS],
  ['switchOn', 1, FLAGS],
  ['reset', 1, FLAGS],
  ['retarget', 3, FLAGS],
  ['rollBack', 3, ROLLOUTS],
  ['restartRollout', 2, ROLLOUTS],
  ['pause', 2, ROLLOUTS],
  ['failCanary', 1],
  ['reload', 3, CONFIGS],
  ['restart', 1, CONFIGS],
  ['crash', 2, CONFIGS],
  ['toggleLink', 3],
  ['toggleStore', 1],
  ['loseNextReply', 1],
  ['emptyStore', 4],
  ['backUp', 1],
  ['restoreBackup', 1],
  ['wait', 3],
  ['heal', 2],
];

const event = fc.oneof(
  ...EVENTS.map(([name, weight, choices = [undefined]]) => ({
    weight,
    arbitrary: fc.tuple(fc.constant(name), fc.nat(2), fc.constantFrom(...choices)),
  })),
);

/** Runs the events, and checks after each. Gives how many stops were found in force after an outage. */
async function run(events) {
  const fleet = new Fleet(stopClock());
  await fleet.start();
  let survivors = 0;
  for (const [step, [name, index, argument]] of [...events, ['heal']].entries()) {
    try {
      fleet.clock.advance(1);
      if (name === 'heal') survivors += await fleet.heal();
      else if (name === 'wait') await fleet.wait(1 + index);
      else await fleet[name](fleet.replicas[index], argument);
      fleet.check();
    } catch (error) {
      error.message += `\nafter ${JSON.stringify(events.slice(0, step + 1))}`;
      throw error;
    }
  }
  await fleet.close();
  return survivors;
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  'no switch-off or rollback is undone while a replica or the store holds it, with seed %i',
  (seed) => run(fc.sample(event, { seed, numRuns: STEPS, unbiased: true })),
);

test('stops outlast an emptied store that a new replica writes to before their holder returns', async () => {
  const survivors = await run([
    ['toggleLink', 1],
    ['switchOff', 0, 'edited'],
    ['rollBack', 0, 'timed'],
    ['toggleLink', 0],
    ['emptyStore'],
    ['crash', 2, 'first'],
    ['retarget', 2, 'edited'],
    ['pause', 2, 'timed'],
    ['failCanary', 1],
  ]);
  expect(survivors).toBe(3);
});

test('a new replica that finds the store empty waits for the others to fill it', async () => {
  expect(await run([['switchOff', 0, 'edited'], ['emptyStore'], ['crash', 2, 'first']])).toBe(1);
});

test('a rollback outlasts a config that drops its rollout on every replica', async () => {
  const reloads = [0, 1, 2].map((index) => ['reload', index, 'bare']);
  const waits = Array(8).fill(['wait', 2]);
  expect(await run([['rollBack', 0, 'timed'], ...reloads, ...waits])).toBe(1);
});
