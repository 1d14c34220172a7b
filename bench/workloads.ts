import { type Connection, NDArray } from "reem-ts";
import { Store } from "./contract/generated/index.js";
import { manyArrays } from "./rows/arrays.js";

/** A value of some size, made when `prepare` is called. `read` says whether all of it came back. */
export interface Workload {
  prepare(): () => Promise<unknown>;
  read(): Promise<boolean>;
}

export const WORKLOADS = {
  /** `size` is in bytes. */
  frame(redis: Connection, size: number): Workload {
    const { frame } = new Store(redis);
    const rows = Math.round(size / 3072);
    return {
      prepare() {
        const image = NDArray.zeros("uint8", [rows, 1024, 3]);
        image.data.fill(7);
        return () => frame.write({ id: 1, image });
      },
      read: async () => (await frame.read()).image.data[rows * 3072 - 1] === 7,
    };
  },

  list(redis: Connection, size: number): Workload {
    const { list } = new Store(redis);
    return {
      prepare() {
        const numbers = Array.from({ length: size }, (_, i) => 100_000.5 + i);
        return () => list.write(numbers);
      },
      read: async () => (await list.read()).length === size,
    };
  },

  ships(redis: Connection, size: number): Workload {
    const { arrays } = new Store(redis);
    return {
      prepare() {
        const value = manyArrays(size);
        return () => arrays.write(value);
      },
      read: async () => Object.keys(await arrays.read()).length === size,
    };
  },
};

export type WorkloadName = keyof typeof WORKLOADS;
