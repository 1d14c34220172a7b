/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { Status } from "./backend.js";
export type { ConnectTarget } from "./backends/redis/endpoint.js";
export { type Connection, type ConnectOptions, connect } from "./client/connection.js";
export type { StoragePlan } from "./client/explain.js";
export type {
  ListenOptions,
  Subscription,
  Update,
  UpdateCallback,
  UpdateInfo,
  Updates,
} from "./client/subscription.js";
export type { ReadOptions, WriteOptions } from "./codegen/store-nodes.js";
export { JsonClient, type JsonClientOptions, type JsonPipeline } from "./compat/json-client/json-client.js";
export { CallbackSubscriber, KeyValueStore, PublishSpace, SilentSubscriber } from "./compat/schemaless.js";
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
} from "./values/errors.js";
export type { Complex, DType } from "./values/ndarray/dtype.js";
export { NDArray, type NDArrayLike } from "./values/ndarray/ndarray.js";
export { type BinaryShipOptions, binaryShip } from "./values/ships/binary-ship.js";
export { defineShip, type Marshaller, type Ship, type ShipClient } from "./values/ships/ship.js";
export type { JsonType } from "./values/tree/tree.js";
