import { constants } from 'node:os';

/** Resolves at the first SIGTERM or SIGINT. A second one ends the process, with the status that a shell would give. */
export function stopSignal(): Promise<NodeJS.Signals> {
  let isStopping = false;
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      if (isStopping) process.exit(128 + constants.signals[signal]);
      isStopping = true;
      resolve(signal);
    };
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });
}
