import fc from "fast-check";
import { expect, test } from "vitest";
import { ReplyReader } from "../../../../runtime/backends/redis/reply-reader.js";
import type { Reply } from "../../../../runtime/values/ships/shipped-value.js";

type Spelled = { reply: Reply; bytes: Buffer };

const line = (text: string, reply: Reply): Spelled => ({ reply, bytes: Buffer.from(`${text}\r\n`) });
const bulk = (data: Buffer): Spelled => ({
  reply: data,
  bytes: Buffer.concat([Buffer.from(`$${data.length}\r\n`), data, Buffer.from("\r\n")]),
});

const { spelled } = fc.letrec<{ spelled: Spelled }>((tie) => ({
  spelled: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      line("+OK", Buffer.from("OK")),
      line("-ERR nö", new Error("ERR nö")),
      line("$-1", null),
      line("*-1", null),
    ),
    fc.maxSafeInteger().map((number) => line(`:${number}`, number)),
    fc
      .tuple(fc.constantFrom(0, 1, 2, 5, 9000, 70_000), fc.constantFrom("\r\n", "$1\r\na", "xyz"))
      .map(([length, fill]) => bulk(Buffer.alloc(length, fill))),
    fc.array(tie("spelled"), { maxLength: 3 }).map((items) => ({
      reply: items.map(({ reply }) => reply),
      bytes: Buffer.concat([Buffer.from(`*${items.length}\r\n`), ...items.map(({ bytes }) => bytes)]),
    })),
  ),
}));

const show = (reply: Reply): unknown =>
  Array.isArray(reply) ? reply.map(show) : Buffer.isBuffer(reply) ? reply.toString("latin1") : reply;

test("replies are the same however the bytes are cut, in the reader's own space or in other buffers", () => {
  const cuts = fc
    .array(fc.constantFrom(1, 2, 3, 7, 5000, 100_000), { minLength: 1, maxLength: 6 })
    .map((sizes) => [...sizes, 9000]);
  const property = fc.property(fc.array(spelled, { maxLength: 5 }), cuts, fc.boolean(), (all, sizes, usesSpace) => {
    const replies: Reply[] = [];
    const reader = new ReplyReader((reply) => replies.push(reply));
    const stream = Buffer.concat(all.map(({ bytes }) => bytes));
    for (let at = 0, turn = 0; at < stream.length; turn++) {
      const size = sizes[turn % sizes.length] as number;
      const chunk = usesSpace ? reader.space() : Buffer.alloc(size);
      const length = stream.copy(chunk, 0, at, Math.min(at + size, stream.length));
      reader.read(chunk, length);
      at += length;
    }
    expect(replies.map(show)).toEqual(all.map(({ reply }) => show(reply)));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("what is not RESP is an error", () => {
  expect(() => new ReplyReader(() => {}).read(Buffer.from("HTTP/1.1 400\r\n"), 14)).toThrow("does not speak RESP2");
});
