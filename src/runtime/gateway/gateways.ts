import type { Gateway } from './gateway.js';

/** The gateway behind each gate, for the package's other entry points. It is no part of a gate's public face. */
export const gateways = new WeakMap<object, Gateway>();
