import { createHash, randomBytes, randomInt } from 'node:crypto';
import { mkdir, readdir, readFile, readlink, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifMissing, OWNER_ONLY } from './files.js';
import { StateError } from './state-error.js';

const HEARTBEAT_MS = 1000;
const HEARTBEAT_TIMEOUT_MS = 5000;
const MAX_ATTEMPTS = 3;
const LOCK_FILE = /^lock-(\d+)-(\d*)-([\da-f]+)-[\da-f]+$/;

/**
 * Keeps a second process out of a state directory. Each process first creates its own lock file and then
 * looks for those of others, so two can never both acquire the lock. The file is empty, so that it can be
 * made on a full disk. Its name identifies the owner: `lock-<pid>-<start time>-<pid namespace>-<random>`.
 */
export class DirectoryLock {
  #lockFile: string | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly directory: string) {}

  /** Also false if the lock file was removed, or another process took over while this one was frozen. */
  async isHeld(): Promise<boolean> {
    return this.#lockFile !== undefined && (await stat(this.#lockFile).catch(ifMissing)) !== undefined;
  }

  async acquire(): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#tryAcquire();
      } catch (error) {
        await this.release();
        if (!(error instanceof StateError) || attempt === MAX_ATTEMPTS) throw error;
      }
      // Two processes that start together see each other's file and both give up, so retry after a random
      // delay.
      await sleep(randomInt(10, 100));
    }
  }

  async release(): Promise<void> {
    clearInterval(this.#heartbeat);
    if (this.#lockFile) await rm(this.#lockFile, { force: true }).catch(() => {});
    this.#lockFile = undefined;
  }

  async #tryAcquire(): Promise<void> {
    await this.release();
    const namespace = await pidNamespace();
    const ownName = `lock-${process.pid}-${(await startTimeOf(process.pid)) ?? ''}-${namespace}-${randomBytes(4).toString('hex')}`;
    const lockFile = join(this.directory, ownName);
    await writeFile(lockFile, '', { flag: 'wx', mode: OWNER_ONLY });
    this.#lockFile = lockFile;
    const beat = (): Promise<void> => utimes(lockFile, new Date(), new Date()).catch(() => {});
    this.#heartbeat = setInterval(beat, HEARTBEAT_MS).unref();

    for (const name of await readdir(this.directory)) {
      const [, pid, start, theirNamespace] = LOCK_FILE.exec(name) ?? [];
      if (!pid || name === ownName) continue;
      const path = join(this.directory, name);
      const isSameNamespace = theirNamespace === namespace;
      const isRunning = isSameNamespace ? await isProcessRunning(Number(pid), start) : undefined;
      if (isRunning ?? (await hasHeartbeat(path))) throw this.#inUseError(Number(pid), isSameNamespace);
      await rm(path, { force: true });
    }
  }

  #inUseError(pid: number, isSameNamespace: boolean): StateError {
    const localHolder = pid === process.pid ? 'another gate in this process' : `process ${pid}`;
    const holder = isSameNamespace ? localHolder : `process ${pid} of another container or machine`;
    return new StateError(
      `the state directory ${this.directory} is in use by ${holder}. ` +
        'Give each gateway its own state.dir, or share state.redis.',
    );
  }
}

/** Identifies this machine and pid namespace. A pid can be looked up only within the same one. */
async function pidNamespace(): Promise<string> {
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(hostname);
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return createHash('sha256').update(`${boot}${namespace}`).digest('hex').slice(0, 12);
}

/**
 * A process's start time (field 22 in proc_pid_stat(5)), which tells it from a later one with the same pid.
 */
async function startTimeOf(pid: number): Promise<string | undefined> {
  const line = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => undefined);
  const fields = line?.slice(line.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? '0' : fields?.[19];
}

/** Whether the process that made a lock file still runs. Undefined if the system cannot tell. */
async function isProcessRunning(pid: number, start: string | undefined): Promise<boolean | undefined> {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
  }
  const actual = await startTimeOf(pid);
  return actual && start ? actual === start : undefined;
}

/**
 * Waits to see whether a lock file's owner still touches it. Another machine's clock may be off, so this
 * looks for a change in the modification time and not at its age.
 */
async function hasHeartbeat(path: string): Promise<boolean> {
  const modifiedAt = async (): Promise<number | undefined> => (await stat(path).catch(ifMissing))?.mtimeMs;
  const first = await modifiedAt();
  for (const end = performance.now() + HEARTBEAT_TIMEOUT_MS; performance.now() < end; await sleep(100)) {
    const latest = await modifiedAt();
    if (latest === undefined) return false;
    if (latest !== first) return true;
  }
  return false;
}
