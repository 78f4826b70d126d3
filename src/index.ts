export { ConfigError, type ConfigProblem } from './config/config-error.js';
export type { ConfigInput as GateConfig } from './config/schema/config.js';
export type { Recipient } from './core/decision/payload.js';
export type { RequestContext } from './core/metadata/request-metadata.js';
export type { Hook, HookCall } from './core/shape/hooks/hook.js';
export { createGate } from './hosts/create-gate.js';
export type { Gate, GateOptions } from './hosts/express/gate.js';
export type { EvaluationDetail, RequestGate } from './hosts/express/request-gate.js';
export type { Logger } from './runtime/telemetry/logger.js';
