import { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Wire } from "../../../../../runtime/backends/redis/wire.js";
import type { Argument, Command } from "../../../../../runtime/values/ships/recorder.js";
import type { Reply } from "../../../../../runtime/values/ships/shipped-value.js";
import type { Dice } from "../../../../support/dice.js";
import { owned } from "../faults/rig.js";
import { diceFor, fuzz, TIMEOUT } from "./fuzz.js";
import { startMockServer } from "./mock-server.js";

/** One `send`, with what is done to it. */
class Call {
  readonly ids: string[] = [];
  readonly commands: Command[] = [];
  readonly wanted: unknown[];
  readonly heard: unknown[] = [];
  readonly endings: string[] = [];
  readonly buffers: Uint8Array[] = [];
  isMalformed = false;
  isSpoiled = false;

  constructor(dice: Dice, name: string) {
    const isTransaction = dice.oneIn(2);
    const answers = [];
    do {
      const id = `${name}.${this.ids.length}`;
      const data = dice.some(2, () => this.#word(dice));
      answers.push(`${id}:${data.map((word) => Buffer.byteLength(word))}`);
      this.ids.push(id);
      this.commands.push(["WORK", id, ...data]);
    } while (dice.oneIn(3));
    if (dice.oneIn(20)) {
      this.commands.push(dice.pick<unknown[]>([[], ["WORK", undefined], ["WORK", 5], ["WORK", {}]]) as Command);
      this.isMalformed = true;
    }
    if (isTransaction) this.commands = [["MULTI"], ...this.commands, ["EXEC"]];
    this.wanted = isTransaction ? ["OK", ...answers.map(() => "QUEUED"), answers] : answers;
  }

  #word(dice: Dice): Argument {
    // The largest is more than the system takes in one write.
    const length = dice.oneIn(150) ? dice.pick([1_100_000, 6_000_000]) : dice.pick([0, 1, 50, 16_384, 16_385, 40_000]);
    if (dice.oneIn(2)) return "".padEnd(length, dice.pick(["é語", "\r\n", "*1\r\n$4\r\nEXEC\r\n"]));
    const buffer = Reflect.construct(ArrayBuffer, dice.oneIn(5) ? [length, { maxByteLength: length }] : [length]);
    this.buffers.push(new Uint8Array(buffer, 0, length).fill(7));
    return this.buffers.at(-1) as Uint8Array;
  }

  /** Takes a buffer away and wipes it. Returns its new owner. */
  spoil(dice: Dice): unknown {
    const buffer = this.buffers.splice(dice.below(this.buffers.length), 1)[0]?.buffer;
    if (!buffer) return undefined;
    this.isSpoiled = true;
    if (Reflect.get(buffer, "resizable")) return Reflect.get(buffer, "resize").call(buffer, 0);
    return new Uint8Array(structuredClone(buffer, { transfer: [buffer as ArrayBuffer] })).fill(0);
  }
}

const show = (reply: Reply): unknown => (Array.isArray(reply) ? reply.map(show) : String(reply));

test("whatever fails on a wire, each call gets its own replies or one error", TIMEOUT, async () => {
  const server = await owned(startMockServer());
  const { write } = Socket.prototype;
  let writesLeft = Infinity;
  Socket.prototype.write = function (this: Socket, ...args: Parameters<typeof write>) {
    if (this.remotePort === server.address.port && writesLeft-- === 0) throw new RangeError("no memory");
    return write.apply(this, args);
  } as typeof write;
  onTestFinished(() => {
    Socket.prototype.write = write;
  });

  const counts = await fuzz(200, async (dice, count) => {
    writesLeft = Infinity;
    const accepted = server.accept(diceFor(dice.below(2 ** 31)));
    const wire = await new Wire(server.address).open(600_000);
    const session = await accepted;
    const trouble = dice.pick(["none", "none", "none", "server", "socket", "asker", "close"]);
    if (trouble === "server") session.breaksAfter = dice.below(30);
    if (trouble === "socket") writesLeft = dice.below(20);

    const calls: Call[] = [];
    const settling: Promise<void>[] = [];
    const owners: unknown[] = [];
    const send = () => {
      const call = new Call(dice, String(calls.length));
      const [throws, sendsMore] = [trouble === "asker" && dice.oneIn(8), dice.oneIn(8)];
      calls.push(call);
      const settled = new Promise<void>((resolve) => {
        const end = (ending: string) => {
          call.endings.push(ending);
          resolve();
          if (sendsMore) send();
        };
        const fail = (ending: string) => () => {
          end(ending);
          if (throws) throw new Error("the asker failed");
        };
        const answered = (reply: Reply) => {
          if (throws) throw new Error("the asker failed");
          if (call.heard.push(show(reply)) === call.commands.length) end("answered");
        };
        wire.send(call.commands, {
          answered,
          lost: fail("lost"),
          unsent: fail("unsent"),
          withdrawn: fail("withdrawn"),
        });
      });
      settling.push(settled);
    };
    for (let steps = 1 + dice.below(40); steps > 0; steps--) {
      send();
      if (dice.oneIn(6)) await dice.pick<() => unknown>([nextTurn, () => new Promise(process.nextTick)])();
      if (dice.oneIn(5)) owners.push(dice.pick(calls.slice(-4)).spoil(dice));
      // Those at the head of the line are the ones whose buffers the system may be sending.
      if (dice.oneIn(10)) owners.push(calls.find(({ endings }) => endings.length === 0)?.spoil(dice));
      if (trouble === "close" && dice.oneIn(20)) wire.close(new Error("closed"));
    }
    for (const settled of settling) await settled;
    if (trouble === "none") expect(wire.cause).toBeUndefined();
    await wire.finish(new Error("finished"));
    await session.closed;

    expect(session.faults).toEqual([]);
    expect(session.ran).toEqual(calls.flatMap(({ ids }) => ids.filter((id) => session.ran.includes(id))));
    for (const { endings, heard, wanted, ids, isMalformed, isSpoiled } of calls) {
      const ran = ids.filter((id) => session.ran.includes(id));
      expect([endings.length, heard]).toEqual([1, wanted.slice(0, heard.length)]);
      if (endings[0] === "answered") expect(ran).toEqual(ids);
      else if (endings[0] === "withdrawn") expect([ran, isMalformed || isSpoiled]).toEqual([[], true]);
      else expect(trouble).not.toBe("none");
      if (endings[0] === "unsent") expect(ran).toEqual([]);
      count(endings[0] === "withdrawn" && heard.length > 0 ? "discarded" : (endings[0] as string));
    }
    // The system may still have been reading their memory.
    owners.length = 0;
  });
  expect(counts.answered).toBeGreaterThan(0);
});
