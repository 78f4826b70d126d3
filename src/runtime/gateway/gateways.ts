import type { Gateway } from './gateway.js';

/**
 * Finds the gateway behind a gate, so that other entry points can reach it without it being a public member.
 */
export const gateways = new WeakMap<object, Gateway>();
