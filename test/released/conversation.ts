import { on, once } from "node:events";
import { WebSocket } from "ws";

/** A call without its id. `parts` are in hex. */
export interface Call {
  readonly op: string;
  readonly parts?: readonly string[];
  readonly [member: string]: unknown;
}

/** What differs from run to run, and the words of an error, which are no promise. Only its type is recorded. */
const PASSING = ["now", "nowMs", "timeMs", "link", "stamp", "reason"];

/**
 * Makes the calls one by one, with a client that owes nothing to the package. Gives all that the gateway says: for each
 * call its answer, and the states that it has led to, with binary parts in hex where they are used.
 */
export async function converse(url: string, calls: readonly Call[]): Promise<unknown[]> {
  const socket = new WebSocket(url);
  const messages = on(socket, "message");
  await once(socket, "open");
  let [lastId, lastStamp] = [0, ""];
  let states: unknown[] = [];

  const answerTo = async (id: number | undefined): Promise<Record<string, unknown>> => {
    for (let parts: string[] = []; ; ) {
      const [data, isBinary] = (await messages.next()).value;
      if (isBinary) {
        parts.push(data.toString("hex"));
        continue;
      }
      lastStamp = /"stamp":"(.*?)"/.exec(data)?.[1] ?? lastStamp;
      const message = JSON.parse(data, (name, value) =>
        PASSING.includes(name) ? `(a ${typeof value})` : name === "part" ? parts[value] : value,
      );
      parts = [];
      const { of, joined, states: batch = [] } = message;
      states.push(...[...(joined ? [joined] : []), ...batch].map((state) => ({ of, ...state })));
      if (message.states) socket.send(JSON.stringify({ ack: of }));
      if (of === undefined && message.id === id) return message;
    }
  };
  const ask = ({ parts = [], ...call }: Call): Promise<Record<string, unknown>> => {
    for (const part of parts) socket.send(Buffer.from(part, "hex"));
    socket.send(JSON.stringify({ id: ++lastId, ...call }).replace("(the last stamp)", lastStamp));
    return answerTo(lastId);
  };

  try {
    socket.send(JSON.stringify({ reem: 1, token: "secret" }));
    const heard: unknown[] = [await answerTo(undefined)];
    const subscriptions: unknown[] = [];
    for (const [i, call] of calls.entries()) {
      // Its id must not depend on how many flushes there have been.
      lastId = 1000 * (i + 1) - 1;
      const answer = await ask(call);
      if (call.op === "listen") subscriptions.push(answer.id);
      for (const of of subscriptions) while (!(await ask({ op: "flush", of })).result);
      // A scan gives names in no order.
      if (call.op === "list") (answer.result as string[]).sort();
      heard.push({ ...answer, states });
      states = [];
    }
    return heard;
  } finally {
    socket.close();
  }
}
