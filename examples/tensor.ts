// An ONNX Runtime tensor needs no ship: it and an NDArray are both a typed array with a shape, so each can wrap the
// other's data. Run it with: npx tsx examples/tensor.ts

import { Tensor, type TypedTensor } from "onnxruntime-common";
import { connect, KeyValueStore, NDArray } from "reem-ts";

function toNDArray(tensor: TypedTensor<"float32">): NDArray<"float32"> {
  return new NDArray(tensor.type, tensor.dims, tensor.data);
}

function toTensor(array: NDArray<"float32">): TypedTensor<"float32"> {
  return new Tensor(array.dtype, array.data, array.shape);
}

await using redis = await connect(process.env.REEM_URL || "memory://", { prefix: "examples:" });
const server = new KeyValueStore(redis);

const logits = new Tensor("float32", Float32Array.of(0.5, 1, 1.5, 2, 2.5, 3), [2, 3]);
const outgoing = toNDArray(logits);
await server.set("inference", { model: "grasp", logits: outgoing });

const incoming = (await server.get("inference.logits")) as NDArray<"float32">;
const tensor = toTensor(incoming);
console.log(`read a ${tensor.type} tensor of ${tensor.dims.join(" x ")}: ${tensor.data.join(" ")}`);
console.log(`shared on the way out: ${outgoing.data === logits.data}; on the way in: ${tensor.data === incoming.data}`);
