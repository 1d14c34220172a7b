import { execFile } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { messageOf } from "../../runtime/values/errors.js";
import { ContractError } from "../contract-error.js";
import { CONTRACT_FILE, type ContractJson, parseContract } from "../contract-json/format.js";
import { relativePath } from "../files.js";
import type { Project } from "../project.js";
import { decodeText } from "../text-encoding.js";

/** The contract to compare with: a file, the project's own contract.json at a git ref, or `ref:path`. */
export async function loadBaseline(against: string, project: Project, cwd: string): Promise<ContractJson> {
  const file = resolve(cwd, against);
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return contractIn(readFileSync(file), against);
  const colon = against.indexOf(":");
  if (colon < 0 && against.endsWith(".json")) throw new ContractError([`there is no file at ${against}`]);

  const ref = colon < 0 ? against : against.slice(0, colon);
  const ownPath = `./${relativePath(project.root, join(project.output, CONTRACT_FILE))}`;
  const path = colon < 0 ? ownPath : against.slice(colon + 1);
  const git = async (problem: string, ...args: string[]): Promise<Buffer> => {
    try {
      const options = { cwd: colon < 0 ? project.root : cwd, maxBuffer: Infinity, encoding: "buffer" } as const;
      return (await promisify(execFile)("git", args, options)).stdout;
    } catch (cause) {
      const { code, stderr } = cause as { code?: unknown; stderr?: Buffer };
      const detail = typeof code === "number" ? stderr?.toString().trim().split("\n")[0] : messageOf(cause);
      throw new ContractError([detail ? `${problem} (${detail})` : problem], cause);
    }
  };

  const noRef = `${against} is neither a file nor a git ref here; a shallow clone may have to fetch it first`;
  const tree = String(await git(noRef, "rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{tree}`)).trim();
  const noFile = `${ref} has no ${path}; commit the generated folder there, or name the file as ${ref}:<path>`;
  const blob = String(await git(noFile, "rev-parse", "--verify", "--quiet", `${tree}:${path}`)).trim();
  return contractIn(await git(noFile, "cat-file", "blob", blob), `${ref}:${path}`);
}

function contractIn(bytes: Buffer, source: string): ContractJson {
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (cause) {
    throw new ContractError([`cannot read ${source}: ${messageOf(cause)}`], cause);
  }
  return parseContract(text, source);
}
