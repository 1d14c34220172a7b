/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { Status } from "./backend.js";
export type { ReadOptions, WriteOptions } from "./codegen/store-nodes.js";
export { type Connection, type ConnectOptions, connect } from "./connection.js";
export {
  ConflictError,
  ConnectionError,
  LimitError,
  NotFoundError,
  OutcomeUnknownError,
  ReemError,
  SerializationError,
  ServerError,
  UnsupportedError,
  ValidationError,
} from "./errors.js";
export type { StoragePlan } from "./explain.js";
export { JsonClient, type JsonClientOptions, type JsonPipeline } from "./json-client/json-client.js";
export type { Complex, DType } from "./ndarray/dtype.js";
export { NDArray, type NDArrayLike } from "./ndarray/ndarray.js";
export type { ConnectTarget } from "./redis/endpoint.js";
export { CallbackSubscriber, KeyValueStore, PublishSpace, SilentSubscriber } from "./schemaless.js";
export { type BinaryShipOptions, binaryShip } from "./ships/binary-ship.js";
export { defineShip, type Marshaller, type Ship, type ShipClient } from "./ships/ship.js";
export type {
  ListenOptions,
  Subscription,
  Update,
  UpdateCallback,
  UpdateInfo,
  Updates,
} from "./subscribe/subscription.js";
export type { JsonType } from "./tree/tree.js";
