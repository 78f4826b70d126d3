import { createHash, randomBytes, randomInt } from 'node:crypto';
import { mkdir, readdir, readFile, readlink, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifMissing, PRIVATE } from './files.js';
import { StateError } from './state-error.js';

const HEARTBEAT_MS = 1000;
const SILENCE_MS = 5000;
const ATTEMPTS = 3;
const CLAIM = /^lock-(\d+)-(\d*)-([\da-f]+)-[\da-f]+$/;

/**
 * Each contender makes an empty file, which even a full disk has room for, and then looks for the files
 * of others. So two can never both win. The name says whose it is: `lock-<pid>-<start>-<pid space>-<random>`.
 */
export class DirectoryLock {
  #claim: string | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly directory: string) {}

  /** False too if the file was removed, or taken over while this process was frozen. */
  async isHeld(): Promise<boolean> {
    return this.#claim !== undefined && (await stat(this.#claim).catch(ifMissing)) !== undefined;
  }

  async take(): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#contend();
      } catch (error) {
        await this.release();
        if (!(error instanceof StateError) || attempt === ATTEMPTS) throw error;
      }
      // Two that start together see each other, and both step back.
      await sleep(randomInt(10, 100));
    }
  }

  async release(): Promise<void> {
    clearInterval(this.#heartbeat);
    if (this.#claim) await rm(this.#claim, { force: true }).catch(() => {});
    this.#claim = undefined;
  }

  async #contend(): Promise<void> {
    await this.release();
    const space = await pidSpace();
    const own = `lock-${process.pid}-${(await startOf(process.pid)) ?? ''}-${space}-${randomBytes(4).toString('hex')}`;
    const claim = join(this.directory, own);
    await writeFile(claim, '', { flag: 'wx', mode: PRIVATE });
    this.#claim = claim;
    const beat = (): Promise<void> => utimes(claim, new Date(), new Date()).catch(() => {});
    this.#heartbeat = setInterval(beat, HEARTBEAT_MS).unref();

    for (const name of await readdir(this.directory)) {
      const [, pid, start, theirSpace] = CLAIM.exec(name) ?? [];
      if (!pid || name === own) continue;
      const path = join(this.directory, name);
      const isNear = theirSpace === space;
      const isRunning = isNear ? await runs(Number(pid), start) : undefined;
      if (isRunning ?? (await beats(path))) throw this.#refusal(Number(pid), isNear);
      await rm(path, { force: true });
    }
  }

  #refusal(pid: number, isNear: boolean): StateError {
    const near = pid === process.pid ? 'another gate in this process' : `process ${pid}`;
    const holder = isNear ? near : `process ${pid} of another container or machine`;
    return new StateError(
      `the state directory ${this.directory} is in use by ${holder}. ` +
        'Give each gateway its own state.dir, or share state.redis.',
    );
  }
}

/** The same for processes to which a pid means the same. */
async function pidSpace(): Promise<string> {
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(hostname);
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return createHash('sha256').update(`${boot}${namespace}`).digest('hex').slice(0, 12);
}

/** When a process started, which tells it from a later one with its pid: field 22 in proc_pid_stat(5). */
async function startOf(pid: number): Promise<string | undefined> {
  const line = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => undefined);
  const fields = line?.slice(line.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? '0' : fields?.[19];
}

/** Undefined if the system cannot tell. */
async function runs(pid: number, start: string | undefined): Promise<boolean | undefined> {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
  }
  const actual = await startOf(pid);
  return actual && start ? actual === start : undefined;
}

/** Watches for a heartbeat. Another machine's clock may be off, so only a change in the time counts. */
async function beats(path: string): Promise<boolean> {
  const touched = async (): Promise<number | undefined> => (await stat(path).catch(ifMissing))?.mtimeMs;
  const first = await touched();
  for (const end = performance.now() + SILENCE_MS; performance.now() < end; await sleep(100)) {
    const latest = await touched();
    if (latest === undefined) return false;
    if (latest !== first) return true;
  }
  return false;
}
