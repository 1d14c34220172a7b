import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { inflateSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import sharp from "sharp";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { programArgs } from "../support/processes/bundles.js";
import { ROOT } from "../support/root.js";
import { pythonPath, REEM_PORT_SCRIPT, startRedis, type TestServer } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";

/** The lines that a program prints. It must end by itself, and well. */
async function run(program: string, args: string[], url: string) {
  const { stdout } = await promisify(execFile)(program, args, { cwd: ROOT, env: { ...process.env, REEM_URL: url } });
  return stdout.trim().split("\n");
}

const runExample = (file: string, url: string, ...args: string[]) =>
  run(process.execPath, [...programArgs(`examples/${file}`), ...args], url);

const OUTPUT = {
  "png-image.ts": [
    "read a 320 x 240 image; same pixels: true",
    expect.stringMatching(/^230400 bytes of pixels are stored in \d{3,4}$/),
  ],
  "data-frame.ts": ["1000 rows of step, joint, torque", 'the last is {"step":999,"joint":"wrist","torque":1.75}'],
  "tensor.ts": [
    "read a float32 tensor of 2 x 3: 0.5 1 1.5 2 2.5 3",
    "shared on the way out: true; on the way in: true",
  ],
  "versioned-ship.ts": [
    'version 2 reads version 1: {"gain":1.5,"offset":0}',
    'version 2 reads version 2: {"gain":1.5,"offset":-0.25}',
    expect.stringMatching(/^version 1 refuses version 2: gauge.calibration: .* this program reads up to 1$/),
  ],
};

describe("with no REEM_URL", () => {
  test.each(Object.entries(OUTPUT))("%s runs on memory://", async (file, lines) => {
    expect(await runExample(file, "")).toEqual(lines);
  });
});

describeWith(["plain"], "with REEM_URL", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startRedis("plain");
  });
  afterAll(() => server.stop());

  async function hashAfter(file: keyof typeof OUTPUT, key: string) {
    expect(await runExample(file, server.url)).toEqual(OUTPUT[file]);
    return server.admin.hgetallBuffer(`examples:${key}`);
  }

  test("png-image.ts stores a PNG", async () => {
    const { data } = await hashAfter("png-image.ts", "album.photo");
    expect(await sharp(data).metadata()).toMatchObject({ format: "png", width: 320, height: 240 });
  });

  test("data-frame.ts stores compressed Arrow IPC", async () => {
    const { data } = await hashAfter("data-frame.ts", "trial.runs[1]");
    expect(tableFromIPC(inflateSync(data as Buffer)).numRows).toBe(1000);
  });

  test("tensor.ts stores what Python reads as a numpy array", async () => {
    const { dtype, shape } = await hashAfter("tensor.ts", "inference.logits");
    expect(`${dtype} ${shape}`).toBe("float32 (2, 3)");
  });

  test("versioned-ship.ts leaves version 2", async () => {
    expect(String((await hashAfter("versioned-ship.ts", "gauge.calibration")).version)).toBe("2");
  });
});

describeWith(["json", "python"], "python-marshaller", () => {
  test("a custom ship goes to Python REEM, and comes back", async () => {
    await using server = await startRedis("json");
    const python = [REEM_PORT_SCRIPT, String(server.port), "examples/python-marshaller/lift.py"];
    expect([
      ...(await runExample("python-marshaller/main.ts", server.url, "write")),
      ...(await run(await pythonPath(), python, server.url)),
      ...(await runExample("python-marshaller/main.ts", server.url, "read")),
    ]).toEqual([
      "TypeScript wrote 2 points in frame lidar",
      "Python read [[1.0, 2.0, 0.0], [3.0, 4.0, 0.5]] in frame lidar",
      "TypeScript read 1 2 1 3 4 1.5 in frame base",
    ]);
  });
});
