import type * as ours from "reem-ts";
import type * as ourCodegen from "reem-ts/codegen/v1";
import type * as ourContract from "./generated/index.js";
import type { codegen as theirCodegen, contract as theirContract, reem as theirs } from "./other/index.js";

/** The compiler cannot relate two declarations of the conditional types that check a string path. */
type StringPaths = "get" | "set" | "getMany" | "setMany";

interface Ours {
  array: ours.NDArray<"float64", readonly [7]>;
  errors: [ours.ReemError, ours.NotFoundError, ours.ValidationError];
  connection: ours.Connection;
  subscription: ours.Subscription<ourContract.RawImage>;
  schemaless: [ours.KeyValueStore, ours.PublishSpace, ours.SilentSubscriber, ours.CallbackSubscriber];
  json: ours.JsonClient;
  ship: ours.Ship<URL>;
  nodes: [ourCodegen.NumberNode, ourCodegen.UnknownNode, ourContract.Store["robot"]];
  classes: [Omit<ourContract.Store, StringPaths>, ourContract.Publisher, ourContract.Subscriber];
}

interface Theirs {
  array: theirs.NDArray<"float64", readonly [7]>;
  errors: [theirs.ReemError, theirs.NotFoundError, theirs.ValidationError];
  connection: theirs.Connection;
  subscription: theirs.Subscription<theirContract.RawImage>;
  schemaless: [theirs.KeyValueStore, theirs.PublishSpace, theirs.SilentSubscriber, theirs.CallbackSubscriber];
  json: theirs.JsonClient;
  ship: theirs.Ship<URL>;
  nodes: [theirCodegen.NumberNode, theirCodegen.UnknownNode, theirContract.Store["robot"]];
  classes: [Omit<theirContract.Store, StringPaths>, theirContract.Publisher, theirContract.Subscriber];
}

export const toTheirs = (values: Ours): Theirs => values;
export const toOurs = (values: Theirs): Ours => values;

// @ts-expect-error: different errors stay different
export const error = (error: theirs.NotFoundError): ours.ValidationError => error;
// @ts-expect-error: and so do different nodes
export const node = (node: theirCodegen.ValueNode<string>): ourCodegen.ValueNode<number> => node;
