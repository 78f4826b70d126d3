export { ConfigError, type ConfigProblem } from './config/config-error.js';
export type { ConfigInput as GateConfig } from './config/schema/config.js';
export type { Recipient } from './decision/payload.js';
export type { EvaluationDetail, RequestGate } from './express/request-gate.js';
export { createGate, type Gate } from './gate/create-gate.js';
export type { GateOptions } from './gate/gateway.js';
export type { RequestContext } from './metadata/reading.js';
export type { Hook, HookCall } from './shape/hooks/hook.js';
export type { Logger } from './telemetry/logger.js';
