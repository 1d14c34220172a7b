import type { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { runScript } from "../../support/processes/run.js";
import { aFrame, isWhole, onBackends, type Sandbox, SERVERS } from "./backends.js";

function startWorker({ target, prefix }: Sandbox, job: string, count: number, id = 0) {
  return runScript("test/support/processes/worker.ts", [
    job,
    JSON.stringify(target),
    prefix,
    String(count),
    String(id),
  ]);
}

onBackends(SERVERS, "other processes", ({ open }) => {
  test("a reader never sees a torn frame while another process writes", async () => {
    const sandbox = await open();
    await sandbox.kv.set("k", aFrame(0));
    let isWriting = true;
    const writer = startWorker(sandbox, "frames", 1500).finally(() => {
      isWriting = false;
    });
    const seen = new Set<number>();
    while (isWriting) {
      const [whole, [id, image]] = await Promise.all([sandbox.kv.get("k"), sandbox.kv.getMany(["k.id", "k.image"])]);
      for (const frame of [whole, { id, image }] as { id: number; image: NDArray }[]) {
        expect(isWhole(frame), `frame ${frame.id}`).toBe(true);
        seen.add(frame.id);
      }
    }
    expect(await writer).toMatchObject({ code: 0, stderr: "" });
    expect(seen.size).toBeGreaterThan(50);
  });

  test("eight processes that increment, append and update one key lose nothing", { timeout: 180_000 }, async () => {
    const sandbox = await open();
    await sandbox.kv.set("k", { ready: 0, count: 0, log: [] });
    const ids = [0, 1, 2, 3, 4, 5, 6, 7];
    const results = await Promise.all(ids.map((id) => startWorker(sandbox, "contend", 50, id)));
    for (const result of results) expect(result).toMatchObject({ code: 0, stderr: "" });

    const [count, log] = (await sandbox.kv.getMany(["k.count", "k.log"])) as [number, string[]];
    expect(count).toBe(8 * 50 * 1001);
    for (const id of ids) {
      expect(log.filter((entry) => entry.startsWith(`${id}:`))).toEqual(
        Array.from({ length: 50 }, (_, n) => `${id}:${n}`),
      );
    }
  });
});
