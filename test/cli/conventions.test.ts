import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, KeyValueStore, PublishSpace } from "reem-ts";
import { afterAll, beforeAll, expect, test } from "vitest";
import { documentedAcl } from "../runtime/backends/redis/faults/documented-acl.js";
import { ROOT } from "../support/root.js";
import {
  freePort,
  pythonPath,
  startCluster,
  startRedis,
  startSentinel,
  type TestServer,
  until,
} from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { CONTRACT, REEM, workspace } from "./reem.js";

const COMMANDS = [
  "init",
  "generate",
  "breaking",
  "infer",
  "verify",
  "ls",
  "get",
  "set",
  "del",
  "watch",
  "studio",
  "doctor",
];
const ONE_ERROR = /^error: .*\n$/;

let server: TestServer;
const reem = (...args: string[]) => workspace(server.url).reem(...args);

async function write(values: Record<string, unknown>, prefix = "") {
  await using redis = await connect(server.url, { prefix });
  for (const [name, value] of Object.entries(values)) await new KeyValueStore(redis).at(name).write(value);
}

function withServer() {
  beforeAll(async () => {
    server = await startRedis("plain");
  });
  afterAll(() => server.stop());
}

describeWith(["plain"], "the command line", () => {
  withServer();

  test("every command has --help with examples and --json, and is in the manual", async () => {
    const [overview, ...helps] = await Promise.all([reem("--help"), ...COMMANDS.map((name) => reem(name, "--help"))]);
    const manual = readFileSync(join(ROOT, "docs/cli.md"), "utf8");
    expect([...overview.stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, name]) => name)).toEqual(COMMANDS);
    for (const [i, { code, stdout }] of helps.entries()) {
      expect([code, stdout]).toEqual([0, expect.stringMatching(`--json[^]*Examples:\n  reem ${COMMANDS[i]}`)]);
      const options = [...stdout.matchAll(/^ {2}(--[\w-]+)/gm)].map(([, option]) => option);
      expect(options.filter((option) => !manual.includes(option))).toEqual([]);
    }
  });

  test("--version", async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    expect(await reem("--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  });

  test("--url wins over REEM_URL, and --prefix goes before each name", async () => {
    await write({ where: "lab" }, "lab:");
    const elsewhere = workspace(`${server.url}/1`);
    const [byEnvironment, byOption] = await Promise.all([
      elsewhere.reem("get", "lab:where"),
      elsewhere.reem("get", "where", "--url", server.url, "--prefix", "lab:"),
    ]);
    expect(byEnvironment).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(ONE_ERROR) });
    expect(byOption).toEqual({ code: 0, stdout: '"lab"\n', stderr: "" });
  });

  test("a wrong call exits with 2, and says why on stderr", async () => {
    const calls: [string[], string][] = [
      [[], "Usage: reem"],
      [["gte"], "Did you mean get?"],
      [["generate", "--check", "--watch"], "cannot be used with"],
      [["get", "a["], "is not a path"],
      [["set", "a"], "give either a value or --file"],
      [["set", "a", "idle"], "text needs quotes"],
      [["watch", "a", "--poll", "0"], "Expected a whole number"],
      [["infer", "a.*"], "it matches top-level names"],
      [["ls", "--url", `${server.url}/zero`], "the database in the URL must be a number"],
    ];
    const results = await Promise.all(calls.map(([args]) => reem(...args)));
    expect(results).toEqual(calls.map(([, text]) => ({ code: 2, stdout: "", stderr: expect.stringContaining(text) })));
  });

  test("a failure exits with 1, and is one line on stderr", async () => {
    const results = await Promise.all([
      reem("verify"),
      reem("set", "a", "--file", "absent.json"),
      reem("ls", "--url", `127.0.0.1:${await freePort()}`),
    ]);
    expect(results).toEqual(results.map(() => ({ code: 1, stdout: "", stderr: expect.stringMatching(ONE_ERROR) })));
    expect(results.map(({ stderr }) => stderr).join("")).toMatch(
      /no reem.config.ts.*\n.*absent.json.*\n.*cannot connect to 127.0.0.1/,
    );
  });

  test("a password is never printed, and may come from REEM_PASSWORD", async () => {
    await using locked = await startRedis("plain");
    await locked.call("CONFIG", "SET", "requirepass", "right");
    const url = locked.url.replace("//", "//:hunter2@");
    const { start, reem } = workspace(locked.url);
    const results = await Promise.all([
      reem("ls", "--url", url),
      reem("ls", "--password=hunter2"),
      reem("get", url.replace("127", "[")),
      reem(url),
    ]);
    expect(results.map(({ code }) => code)).toEqual([1, 2, 2, 2]);
    expect(JSON.stringify(results)).not.toContain("hunter2");
    expect(await start([...REEM, "ls", "--json"], { REEM_PASSWORD: "right" }).ended).toEqual({
      code: 0,
      stdout: "[]\n",
      stderr: "",
    });
  });

  test("with --json, stdout holds JSON and nothing else", async () => {
    const project = workspace(server.url);
    const json = async (...args: string[]) => {
      const { code, stdout } = await project.reem(
        ...args,
        "--json",
        ...(args[0] === "generate" ? [] : ["--prefix", "json:"]),
      );
      return { code, value: JSON.parse(stdout) };
    };
    expect(await json("set", "n", "-1")).toEqual({ code: 0, value: { path: "n", published: false } });
    expect((await json("infer", "--listen", "0", "--out", "schema.ts")).value).toMatchObject({
      entries: [{ exportName: "n", name: "n", kind: "key", samples: 1 }],
      files: ["schema.ts", "reem.config.ts"],
    });
    await write({ n: "text" }, "json:");
    expect(
      await Promise.all([json("get", "n", "--no-contract"), json("ls"), json("verify"), json("generate", "--check")]),
    ).toMatchObject([
      { code: 0, value: "text" },
      { code: 0, value: [{ path: "n", entry: "n", kind: "key", type: "string" }] },
      {
        code: 1,
        value: { checked: 1, problems: [{ path: "n", code: "VALIDATION", message: 'expected number, got "text"' }] },
      },
      { code: 1, value: { changed: expect.arrayContaining(["generated/store.ts"]) } },
    ]);
  });

  test("verify prints the bad paths on stdout, and progress and notes on stderr", async () => {
    await write({ "arm:a": {}, "arm:b": { angle: null }, army: 1 }, "verify:");
    expect(await reem("verify", "arm*", "--prefix", "verify:", ...CONTRACT)).toEqual({
      code: 1,
      stdout:
        "arm:a.angle: expected number, got nothing (family arm:{id})\narm:b.angle: expected number, got null (family arm:{id})\nchecked 2 names: 2 bad paths\n",
      stderr: expect.stringMatching(
        /^scanning: 3 found so far\nnote: no entry owns army\nnote: nothing is stored for /,
      ),
    });
  });

  test("get and verify tell of members that the contract does not name, and succeed", async () => {
    await write({ "arm:a": { angle: 1, tool: "pen" } }, "outside:");
    const options = ["--prefix", "outside:", ...CONTRACT];
    expect(await Promise.all([reem("get", "arm:a", "--json", ...options), reem("verify", ...options)])).toEqual([
      {
        code: 0,
        stdout: '{"angle":1}\n',
        stderr: "note: left out what the contract does not name: arm:a.tool; --no-contract shows it\n",
      },
      {
        code: 0,
        stdout: "checked 1 name: all valid\n",
        stderr: expect.stringContaining("note: the contract does not name arm:a.tool\n"),
      },
    ]);
  });

  test("verify fails when it checked nothing", async () => {
    await write({ stray: 1 }, "nothing:");
    const verify = (...args: string[]) => reem("verify", ...args, "--prefix", "nothing:", ...CONTRACT);
    const [mistyped, unowned] = await Promise.all([verify("robto"), verify("--json")]);
    expect([mistyped.code, mistyped.stdout, unowned.code, JSON.parse(unowned.stdout).checked]).toEqual([1, "", 1, 0]);
    expect(mistyped.stderr).toContain("error: checked nothing: nothing is stored that matches robto");
    expect(unowned.stderr).toContain("error: checked nothing: the contract owns no stored name");
  });

  test("set warns when a key of the contract has been published on", async () => {
    await using redis = await connect(server.url, { prefix: "unheard:" });
    const set = (...args: string[]) => reem("set", "counter", "2", ...args, "--prefix", "unheard:", ...CONTRACT);
    expect(await set()).toEqual({ code: 0, stdout: "wrote counter\n", stderr: "" });
    await new PublishSpace(redis).at("counter").publish(1);
    expect(await Promise.all([set(), set("--publish")])).toEqual([
      { code: 0, stdout: "wrote counter\n", stderr: expect.stringMatching(/^warning: .*subscribers do not hear/) },
      { code: 2, stdout: "", stderr: expect.stringContaining("channel() in the schema, or pass --no-contract") },
    ]);
  });

  test("set suggests --file for a value that names a file", async () => {
    const result = await workspace(server.url, { "f.npy": "" }).reem("set", "grid", "f.npy");
    expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining("use --file f.npy") });
  });

  test("infer goes on where the ACL forbids listening, and tells of a --channel that matches nothing", async () => {
    await write({ robot: 1, command: 2 }, "lab:");
    await server.call("ACL", "SETUSER", "reader", ...documentedAcl("reader", "plain"));
    const url = server.url.replace("//", "//reader:secret@");
    const { code, stdout, stderr } = await reem("infer", "--url", url, "--prefix", "lab:", "--channel", "nosuch");
    expect([code, stdout], stderr).toEqual([0, expect.stringContaining("export const robot = key(z.number());")]);
    expect(stderr).toContain("note: did not listen for Python's publishes on robot");
    expect(stderr).toContain('note: --channel "nosuch" matches no document');
  });

  test("set --file - reads standard input", async () => {
    const project = workspace(server.url);
    const setting = project.start([...REEM, "set", "piped", "--file", "-"]);
    setting.child.stdin.end(Buffer.from("\ufeff[1734567890123456789]\r\n", "utf16le"));
    expect(await setting.ended).toEqual({ code: 0, stdout: "wrote piped\n", stderr: "" });
    expect((await server.admin.get("piped")).trim()).toBe("[1734567890123456789]");
  });

  test("control characters in stored text are escaped", async () => {
    const text = "a\x1bb\x9bc\u202ed\re\nf";
    await write({ [text]: { [text]: text }, counter: text }, "text:");
    const calls = [
      ["ls"],
      ["ls", text],
      ["get", text],
      ["get", text, "--json"],
      ["infer", "--listen", "0"],
      ["verify", ...CONTRACT],
      ["get", `${text}.x`],
    ];
    const results = await Promise.all(calls.map((args) => reem(...args, "--prefix", "text:")));
    for (const { stdout, stderr } of results) {
      expect(stdout + stderr).toContain("a\\u001bb\\u009bc\\u202ed");
      expect(stdout + stderr).not.toMatch(/(?!\n)[\p{Cc}\u202e]|e\nf/u);
    }
    expect(JSON.parse(results[3].stdout)).toEqual({ [text]: text });
  });

  test("Ctrl-C ends it quietly", async () => {
    const watching = workspace(server.url).start([...REEM, "watch", "quiet", "--poll", "10", "--json"]);
    await until(() => watching.output.stdout, "the first line");
    watching.child.kill("SIGINT");
    expect(await watching.ended).toEqual({
      code: 130,
      stdout: '{"updatedPath":"quiet","initial":true,"missed":0}\n',
      stderr: "",
    });
  });

  test("a closed pipe ends it quietly", async () => {
    await using redis = await connect(server.url);
    const channel = new PublishSpace(redis).at("piping");
    await channel.publish(1);
    const watching = workspace(server.url).start([...REEM, "watch", "piping"]);
    await until(() => watching.output.stdout, "the first line");
    watching.child.stdout.destroy();
    await channel.publish(2);
    expect(await watching.ended).toEqual({ code: 0, stdout: "piping: 1\n", stderr: "" });
  });

  test("watch tells of an outage, and goes on after it", async () => {
    await using redis = await connect(server.url);
    const watching = workspace(server.url).start([...REEM, "watch", "level", "--count", "1", ...CONTRACT]);
    await until(() => watching.output.stdout, "the first line");
    await server.call("CLIENT", "KILL", "TYPE", "normal");
    await until(() => watching.output.stderr.includes("back") && redis.status === "connected", "the server to be back");
    await new PublishSpace(redis).at("level").publish(2);
    expect(await watching.ended).toMatchObject({
      code: 0,
      stdout: "level: (absent)\nlevel: 2\n",
      stderr: expect.stringContaining("warning: lost the server"),
    });
  });

  test("with no contract, nothing of the generator is loaded", async () => {
    const hooks = `export function resolve(name, context, next) {
      if (/^(zod|ts-morph|handlebars|tsx\\/)/.test(name)) throw new Error("loaded " + name);
      return next(name, context);
    }`;
    const project = workspace(server.url, {
      "hooks.mjs": hooks,
      "guard.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
    });
    const guarded = (...args: string[]) =>
      project.start([process.execPath, "--import", "./guard.mjs", ...REEM.slice(1), ...args]).ended;
    expect(await Promise.all([guarded("set", "quick", "1"), guarded("generate")])).toMatchObject([
      { code: 0, stderr: "" },
      { code: 1, stderr: expect.stringContaining("loaded") },
    ]);
  });
});

describeWith(["plain", "python"], "the command line on a terminal", () => {
  withServer();

  test("colours, unless NO_COLOR is set", async () => {
    const terminal = [await pythonPath(), "-c", "import pty, sys; pty.spawn(sys.argv[1:], stdin_read=lambda _: b'')"];
    const run = async (env: NodeJS.ProcessEnv) =>
      (await workspace(server.url).start([...terminal, ...REEM, "set", "a"], { TERM: "xterm", ...env }).ended).stdout;
    expect(await Promise.all([run({}), run({ NO_COLOR: "1" })])).toEqual([
      "\x1b[31merror:\x1b[0m give either a value or --file\r\n",
      "error: give either a value or --file\r\n",
    ]);
  });
});

describeWith(["plain", "local"], "the command line on several servers", () => {
  test("--cluster reaches every node", async () => {
    await using cluster = await startCluster("plain");
    await using redis = await connect({ cluster: cluster.seeds });
    const names = ["a", "b", "c", "d", "e", "f"];
    for (const name of names) await new KeyValueStore(redis).set(name, 1);
    const { stdout } = await workspace(cluster.nodes[0].url).reem("ls", "--cluster");
    expect(stdout).toBe(names.map((name) => `${name}  number  1\n`).join(""));
  });

  test("--sentinel reaches the master", async () => {
    await using group = await startSentinel("plain");
    const { host, port } = group.sentinels[0];
    expect(await workspace(`${host}:${port}`).reem("set", "a", "[1]", "--sentinel", group.name)).toMatchObject({
      code: 0,
    });
    expect((await group.master.admin.get("a")).trim()).toBe("[1]");
  });
});
