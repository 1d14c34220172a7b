import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Project, packInto, SLOW } from "../package/project.js";
import { describeInChromium, launchChromium } from "../support/chromium.js";
import { ROOT } from "../support/root.js";
import { freePort, pythonPath, REEM_PORT_SCRIPT, startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { openTerminal, type Terminal } from "./terminal.js";
import { type Step, stepsOf } from "./tutorial-page.js";
import versions from "./versions.json";

// Follows docs/tutorial.md as a reader does. It changes only the ports, the tarball's path and the versions to install,
// and the tests' own virtualenv stands in for the reader's.

const KEEPS_RUNNING = /^npx (vite|tsx (robot|manager|gateway)\.ts)/;
const MAKES_VIRTUALENV = /^(python3 -m venv|\.venv\/bin\/pip install) /;
const PATIENTLY = { timeout: 120_000 };

describeWith(["json", "python"], "the tutorial", () => {
  describeInChromium("in Chromium", () => {
    test("does what its page says, from the packed tarball", SLOW, async () => {
      const project = Project.create();
      const terminals = new Map<string, Terminal>();
      onTestFinished(async () => {
        await Promise.all([...terminals.values()].map((terminal) => terminal.signal("SIGKILL")));
        project[Symbol.dispose]();
      });
      await using server = await startRedis("json");
      const tarball = await packInto(project);
      const [gatewayPort, pagePort] = [await freePort(), await freePort()];

      const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
      const text = readFileSync(join(ROOT, "docs/tutorial.md"), "utf8")
        .replace(/\b(8080|5173)\b/g, (port) => String(port === "8080" ? gatewayPort : pagePort))
        .replace(/^\$ npm install .*/m, (line) => line.replace(/(?<= )\w+/g, (name) => pinned(name)))
        .replace(`/path/to/reem-ts-${version}.tgz`, `'${tarball}'`);
      const sections = stepsOf(text);
      expect(sections).toHaveLength(7);

      const python = [await pythonPath(), REEM_PORT_SCRIPT, server.port].map((word) => `'${word}'`).join(" ");
      project.write(".venv/bin/python", `#!/bin/sh\nexec ${python} "$@"\n`);
      chmodSync(join(project.root, ".venv/bin/python"), 0o755);

      const env = {
        ...process.env,
        NO_COLOR: "1",
        NODE_ENV: undefined,
        REEM_URL: "",
        npm_config_prefer_offline: "true",
        npm_config_audit: "false",
        npm_config_update_notifier: "false",
        npm_config_loglevel: "error",
      };

      async function take(steps: Step[]): Promise<void> {
        for (const step of steps) {
          if (step.kind === "file") project.write(step.name, step.text);
          else if (step.kind === "later") {
            const printed = () => [...terminals.values()].map((terminal) => terminal.output()).join("");
            await expect.poll(printed).toContain(step.line);
          } else if (!MAKES_VIRTUALENV.test(step.command)) {
            const terminal = openTerminal(step.command, project.root, env);
            terminals.set(step.command, terminal);
            if (KEEPS_RUNNING.test(step.command)) await expect.poll(terminal.output, PATIENTLY).toMatch(step.prints);
            else {
              expect(await terminal.ended, `${step.command}\n${terminal.output()}`).toBe(0);
              expect(terminal.output(), step.command).toMatch(step.prints);
            }
          }
        }
      }

      const [install, contract, robot, manager, teammate, dashboard, stop] = sections;
      // With no REEM_URL, the example of `reem init` runs in memory. All the rest would dial the default port.
      await take(install);
      env.REEM_URL = server.url;
      await take([...contract, ...robot, ...manager, ...teammate, ...dashboard.slice(0, -1)]);

      await using browser = await launchChromium();
      const page = await browser.newPage();
      const thrown: Error[] = [];
      page.on("pageerror", (error) => thrown.push(error));
      await page.goto(`http://127.0.0.1:${pagePort}`, PATIENTLY);
      const shown = () => expect.poll(() => page.textContent("pre"), PATIENTLY);
      await shown().toBe("r1 is at 3");
      const greys = await page.$eval("canvas", (canvas) =>
        [10, 130].map((x) => canvas.getContext("2d").getImageData(x, 20, 1, 1).data[0]),
      );
      expect(greys).toEqual([220, 0]);

      await page.click("button");
      await take(dashboard.slice(-1));
      await shown().toBe("r1 is at 0");

      await terminals.get("npx tsx robot.ts r1").signal("SIGINT");
      await take(stop);
      await shown().toBe("no robots");
      expect(thrown).toEqual([]);
    });
  });
});

function pinned(name: string): string {
  return name in versions ? `${name}@${versions[name]}` : name;
}
