/** How long a test waits for a condition, and how often it checks. Only a failing test waits this long. */
export const PATIENCE = { timeout: 45_000, interval: 20 };
