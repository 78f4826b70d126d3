import { createContext, Script } from 'node:vm';

const CALL = new Script('task()');
const context = createContext({});

/** Runs `task`, or gives undefined if it takes too long. A pattern like `^(a+)+b$` can take years on a short string. */
export function withTimeLimit<Result>(milliseconds: number, task: () => Result): Result | undefined {
  context.task = task;
  try {
    return CALL.runInContext(context, { timeout: milliseconds });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined;
    throw error;
  }
}
