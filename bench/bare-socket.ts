import { once } from "node:events";
import { connect } from "node:net";

/** The floor for large values: one HSET or HGET, which is what an array takes, written straight to a socket, with the reply counted and not parsed. */
export async function bareSocket(port: number) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  let awaited = 0;
  let done = (): void => {};
  socket.on("data", (chunk: Buffer) => {
    awaited -= chunk.length;
    if (awaited <= 0) done();
  });
  const exchange = (replyBytes: number, ...pieces: (string | Uint8Array)[]): Promise<void> =>
    new Promise((resolve) => {
      [awaited, done] = [replyBytes, resolve];
      socket.cork();
      for (const piece of pieces) socket.write(piece);
      socket.uncork();
    });
  return {
    set: (bytes: Uint8Array) =>
      exchange(":0\r\n".length, `*4\r\n$4\r\nHSET\r\n$4\r\nbare\r\n$3\r\narr\r\n$${bytes.length}\r\n`, bytes, "\r\n"),
    get: (length: number) =>
      exchange(`$${length}\r\n\r\n`.length + length, "*3\r\n$4\r\nHGET\r\n$4\r\nbare\r\n$3\r\narr\r\n"),
    [Symbol.dispose]: (): void => void socket.destroy(),
  };
}
