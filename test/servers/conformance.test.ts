import { readFile, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { ConnectionError, connect } from "reem-ts";
import { startServer } from "reem-ts/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { run } from "../support/processes/run.js";
import { ROOT } from "../support/root.js";
import { scratchFolder } from "../support/scratch-folder.js";
import { hasMicromamba, installFromCondaForge, REDIS_6, REDIS_8, VALKEY_9 } from "../support/servers/conda-forge.js";
import { binaryOf, startLocalServer } from "../support/servers/local-server.js";
import { PROVISIONS_VARIABLE } from "../support/servers/provision.js";
import { everythingRequired } from "../support/servers/strictness.js";
import { describeWith } from "../support/servers/suites.js";

const SUITES = ["test/runtime/conformance", "faults/halfway", "python/bracket-names"];

/** Runs suites in a vitest of their own, and expects every test of the backends named to pass. */
async function expectToPass(suites: string[], backends: string, env: NodeJS.ProcessEnv) {
  const report = scratchFolder(join(tmpdir(), "reem-report-"), onTestFinished, {}).path("report.json");
  const titles = ` on (${backends}) `;
  const vitest = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", ...suites, "-t", titles, "--maxWorkers=2"];
  const args = [...vitest, "--reporter=json", `--outputFile=${report}`];
  const { code, stderr } = await run(process.execPath, args, ROOT, { [PROVISIONS_VARIABLE]: undefined, ...env });
  const { testResults } = JSON.parse(await readFile(report, "utf8").catch(() => expect.fail(stderr)));
  const tests = testResults.flatMap((file) => file.assertionResults).filter(({ fullName }) => fullName.match(titles));
  expect(tests.filter(({ status }) => status !== "passed")).toEqual([]);
  expect([code, tests.length > 200], stderr).toEqual([0, true]);
}

const canInstall = everythingRequired || (await hasMicromamba());
const reason = canInstall ? "" : " (skipped, micromamba is not installed)";

describeWith(["json", "local"], "other servers", () => {
  describe.runIf(canInstall)(`from conda-forge${reason}`, () => {
    test.each([
      ["Valkey 9", VALKEY_9],
      ["Redis 8", REDIS_8],
    ])("%s conforms: alone, with RedisJSON 2.8, and as a cluster", { timeout: 300_000 }, async (_, source) => {
      const [{ path }, { modules }] = [await installFromCondaForge(source), await binaryOf("json")];
      await expectToPass(SUITES, "plain|json|cluster", { REEM_TEST_SERVER: [path, ...modules].join(delimiter) });
    });

    test("Redis 6 is refused, with its version and the way out", async () => {
      await using server = await startLocalServer(await installFromCondaForge(REDIS_6), {});
      const refusal = await connect(server.url).catch((error) => error);
      expect([refusal instanceof ConnectionError, refusal.message]).toEqual([
        true,
        expect.stringMatching(/6\.2\.6.*servers\.md/),
      ]);
    });

    test("startServer passes over Redis 6, and takes Valkey", async () => {
      // Valkey's own folder has a link named redis-server, which would be found first.
      const valkey = scratchFolder(join(tmpdir(), "reem-valkey-"), onTestFinished, {});
      await symlink((await installFromCondaForge(VALKEY_9)).path, valkey.path("valkey-server"));
      const paths = [join((await installFromCondaForge(REDIS_6)).path, ".."), valkey.root];
      vi.stubEnv("PATH", [...paths, process.env.PATH].join(delimiter));
      onTestFinished(() => void vi.unstubAllEnvs());
      await using server = await startServer();
      await using redis = await connect(server.url);
      expect(redis.status).toBe("connected");
    });
  });

  test("the ways round other modules' quirks conform on RedisJSON 2.8", { timeout: 300_000 }, async () => {
    await expectToPass(SUITES, "json|cluster", { REEM_TEST_DETOURS: "1" });
  });
});
