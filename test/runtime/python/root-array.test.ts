import { NotFoundError } from "reem-ts";
import { describe, expect, test } from "vitest";
import { onBackends, SERVERS } from "../conformance/backends.js";
import { arrayOf, plantKey } from "./plant.js";

onBackends(SERVERS, "a root array as Python's set() stores it", ({ open }) => {
  describe.each([
    ["nothing", undefined, {}],
    ["an object", { old: 1 }, { ".later": 2 }],
    ["a list with an array", [null], { "[0]": 2 }],
    ["a number", { "%%%%ROOT%%%%": 5 }, {}],
    ["an array", {}, { ".%%%%ROOT%%%%": 2 }],
  ])("over %s", (_, document, ships) => {
    const planted = async (name = "k") => {
      const sandbox = await open();
      await plantKey(sandbox, name, document, { ...ships, ".": 1 });
      return { ...sandbox, node: sandbox.kv.at(name) };
    };

    test("is the value, and has no parts", async () => {
      const { kv, node } = await planted();
      expect([await node.read(), await node.exists(), await node.jsonType()]).toEqual([arrayOf(1), true, "ship"]);
      for (const path of ["k.old", "k.later", "k[0]", 'k[""]']) {
        await expect(kv.get(path)).rejects.toThrow(NotFoundError);
        await expect(kv.set(path, 1)).rejects.toThrow(NotFoundError);
      }
      await expect(node.increment(1)).rejects.toThrow("expected a stored number");
      expect(await node.read()).toEqual(arrayOf(1));
    });

    test("is written over, updated and deleted with nothing left", async () => {
      for (const next of [{ n: 1 }, 7, arrayOf(3), { "": arrayOf(4) }]) {
        const { node, keys } = await planted();
        await node.write(next);
        expect([await node.read(), (await keys()).includes("k.")]).toEqual([next, false]);
      }
      const kept = await planted();
      await kept.node.update((value) => value);
      expect(await kept.node.read()).toEqual(arrayOf(1));
      await kept.node.update((value) => ({ value }));
      expect(await kept.node.read()).toEqual({ value: arrayOf(1) });
      const { node, keys } = await planted();
      expect([await node.delete(), await keys()]).toEqual([true, []]);
    });

    test("is listed in its family", async () => {
      const { store } = await planted("arm:left");
      expect(await store.arm.list()).toEqual([{ id: "left" }]);
    });
  });

  test("a hash that Python unlisted is in no family, and goes with the key", async () => {
    const sandbox = await open();
    await plantKey(sandbox, "arm:left", undefined, { ".": 1, ".%%%%ROOT%%%%": 2 });
    await plantKey(sandbox, "arm:left", undefined, {});
    expect(await sandbox.store.arm.list()).toEqual([]);
    await sandbox.kv.at("arm:left").delete();
    expect(await sandbox.keys()).toEqual([]);
  });
});
