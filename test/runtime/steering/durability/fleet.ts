import { expect, vi } from 'vitest';
import { listen } from '../../../support/http.js';
import { admin, BY_TENANT } from '../rollouts/support.js';
import { rollingOut, startReplica } from '../support.js';
import { SharedStore } from './shared-store.js';

const STATE = { redis: 'redis://127.0.0.1:6379', wait: 'forever' };

export const FLAGS = ['edited', 'dropped'];
export const ROLLOUTS = ['timed', 'guarded'];
export const CONFIGS = ['first', 'edited', 'bare'];

/**
 * Three replicas on one store, and a record of the last decision on each flag and rollout. A "stop" is a
 * switch-off or a rollback. Each method is one thing that an operator or the world can do.
 */
export class Fleet {
  store = new SharedStore();
  replicas = [];
  /** By flag. Absent while nobody can tell, because an attempt to undo a stop was not acknowledged. */
  #lastDecision = new Map();
  #backup;

  constructor(clock) {
    this.clock = clock;
  }

  async start() {
    this.upstreams = {
      stable: (await listen((_req, res) => res.end())).url,
      canary: (await listen((_req, res) => res.writeHead(500).end())).url,
    };
    for (const index of [0, 1, 2]) await this.#startReplica(index, 'first');
  }

  async close() {
    for (const replica of this.replicas) await replica.close();
  }

  switchOff = (replica, flag) => this.#decide(replica, flag, true, replica.turn(flag, false));
  switchOn = (replica, flag) => this.#decide(replica, flag, false, replica.turn(flag, true));
  rollBack = (replica, flag) => this.#decide(replica, flag, true, replica.act(flag, 'rollback'));
  restartRollout = (replica, flag) => this.#decide(replica, flag, false, replica.act(flag, 'restart'));
  reset = (replica, flag) =>
    this.#decide(replica, flag, false, admin(replica, `overrides/flags/${flag}`, { method: 'DELETE' }));

  /** This and `pause` are changes that must leave a stop as it is. */
  retarget(replica, flag) {
    const value = [{ variation: 0, values: [`tenant-${Date.now()}`] }];
    return replica.patch(`flags/default/${flag}`, [
      { op: 'replace', path: '/environments/production/targets', value },
    ]);
  }

  pause = (replica, flag) => replica.act(flag, 'pause');

  /** Sends failing traffic to the canary, so that the guard rolls back whether or not it can reach the store. */
  async failCanary(replica) {
    await this.wait(1);
    if (!(replica.share('guarded') > 0)) return;
    const previous = this.#lastDecision.get('guarded');
    for (let n = 0; n < 4; n++) await replica.send('/', { headers: { 'x-tenant': `t${n}` } });
    await this.wait(1);
    expect(replica.share('guarded')).toBe(0);
    // A replica that has missed a restart has judged the earlier run, so its rollback does not bind the others.
    if (!previous || !replica.link.knows.has(previous)) return void this.#lastDecision.delete('guarded');
    this.#record(replica, 'guarded', { isStop: true, isUnsaved: !this.#isConnected(replica) });
  }

  reload = (replica, config) => replica.load(this.#settings(config));

  /** Kills a replica, so that it cannot write a last time, and starts another in its place. */
  async crash(replica, config) {
    replica.link.isCut = true;
    await this.restart(replica, config);
  }

  async restart(replica, config) {
    await replica.close();
    const index = this.replicas.indexOf(replica);
    const held = this.#heldStops(this.replicas.filter((other) => other !== replica));
    const started = await this.#startReplica(index, config);
    if (this.store.isDown) return expect(started.gateway.isReady).toBe(false);
    // A store that has only some of the state cannot be told from a whole one, so this holds for an empty one.
    for (const [flag, decision] of started.foundNothing ? held : []) {
      expect(started.link.knewAtFirstWrite ?? started.link.knows, flag).toContain(decision);
      this.#expectStopped(started, flag);
    }
  }

  toggleLink({ link }) {
    link.isCut = !link.isCut;
  }

  toggleStore() {
    this.store.isDown = !this.store.isDown;
  }

  loseNextReply({ link }) {
    link.losesReply = true;
  }

  async backUp() {
    this.#backup = await this.store.backUp();
  }

  restoreBackup = () => this.store.restore(this.#backup);
  emptyStore = () => this.store.restore();

  async wait(seconds) {
    for (let n = 0; n < seconds; n++) await this.clock.advanceLoops(1000);
  }

  /** No replica that could know of a stop serves what was stopped. */
  check() {
    for (const [flag, decision] of this.#lastDecision)
      for (const replica of this.replicas)
        if (decision.isStop && replica.link.knows.has(decision)) this.#expectStopped(replica, flag);
  }

  /** Ends all outages. Then every stop that anyone still held is in force everywhere, and all replicas agree. */
  async heal() {
    this.store.isDown = false;
    for (const { link } of this.replicas) Object.assign(link, { isCut: false, losesReply: false });
    const held = this.#heldStops(this.replicas, true);
    for (const replica of this.replicas) await this.reload(replica, 'first');
    await this.wait(3);
    for (const replica of this.replicas) for (const [flag] of held) this.#expectStopped(replica, flag);
    const [first, ...others] = this.replicas.map((replica) => FLAGS.map(replica.isOn));
    expect(others).toEqual([first, first]);
    return held.length;
  }

  /** The stops that the store or one of `replicas` holds. A replica must be connected, unless `countsUnsaved`. */
  #heldStops(replicas, countsUnsaved = false) {
    const holders = [this.store, ...replicas.filter(this.#isConnected).map(({ link }) => link)];
    return [...this.#lastDecision].filter(
      ([, decision]) =>
        decision.isStop &&
        (countsUnsaved || !decision.isUnsaved) &&
        holders.some(({ knows }) => knows.has(decision)),
    );
  }

  #expectStopped(replica, flag) {
    const served = FLAGS.includes(flag) ? replica.isOn(flag) : replica.share(flag);
    expect(served, `${flag} on replica ${this.replicas.indexOf(replica)}`).toBeFalsy();
  }

  #isConnected = ({ link }) => !this.store.isDown && !link.isCut;

  async #decide(replica, flag, isStop, request) {
    const { status } = await request;
    if (status < 300) this.#record(replica, flag, { isStop });
    else if (status === 503 && !isStop && this.#isConnected(replica)) this.#lastDecision.delete(flag);
    else expect([404, 503]).toContain(status);
  }

  #record(replica, flag, decision) {
    this.#lastDecision.set(flag, decision);
    replica.link.knows.add(decision);
    if (!decision.isUnsaved) this.store.knows.add(decision);
  }

  async #startReplica(index, config) {
    const foundNothing = (await this.store.backUp()).texts[0] === undefined;
    const link = this.store.connect();
    const starting = startReplica(STATE, this.#settings(config));
    // Time stands still until the new replica has looked at the store, so that it comes before the others.
    await vi.waitUntil(() => link.hasCalled, { interval: 2 });
    const replica = await this.clock.runUntil(starting);
    this.replicas[index] = { ...replica, link, foundNothing };
    if (!this.#lastDecision.size) this.#record(this.replicas[index], 'guarded', { isStop: false });
    return this.replicas[index];
  }

  #settings(config) {
    const guard = { maxErrorRate: '50%', minRequests: 1 };
    const sides = { from: 'stable', to: 'canary', steps: [99, 100], guard };
    const flags = {
      edited: { description: config, default: config !== 'edited' },
      guarded: { variations: ['stable', 'canary'], ...rollingOut(sides) },
      ...(config !== 'bare' && {
        dropped: { default: true },
        timed: rollingOut({ steps: config === 'edited' ? [20, 100] : [10, 50, 100], every: '3s' }),
      }),
    };
    const routes = [{ match: '/*', upstream: { flag: 'guarded' } }];
    return { ...BY_TENANT, upstreams: this.upstreams, flags, routes };
  }
}
