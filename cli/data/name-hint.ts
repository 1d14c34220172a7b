import { type Contract, ENTRY } from "../../runtime/values/entry.js";
import { NotFoundError, reasonOf } from "../../runtime/values/errors.js";
import { NameTemplate } from "../../runtime/values/name-template.js";

/** For a name that no entry owns: the Redis name of the entry that has it as its export, or spells it otherwise. */
export function nameHint(contract: Contract | undefined, name: string): string | undefined {
  const entries = Object.entries(contract ?? {}).map(([exportName, entry]) => {
    return { exportName, template: new NameTemplate(entry[ENTRY].name ?? exportName) };
  });
  if (entries.some(({ template }) => (template.isFamily ? template.match(name) : template.text === name))) return;
  const meant =
    entries.find(({ exportName }) => exportName === name) ??
    entries.find(({ exportName, template }) => [exportName, template.text].some((text) => isAlike(text, name)));
  if (!meant) return undefined;
  const { exportName, template } = meant;
  const whose = template.text === exportName ? "" : `, the Redis name of ${exportName}`;
  return `did you mean ${template.text}${whose}${template.isFamily ? ", with its parameters filled in" : ""}?`;
}

function isAlike(a: string, b: string): boolean {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_: ]/g, "");
  return bare(a) === bare(b);
}

/** Runs a read, and adds the hint to its error if nothing is there. */
export async function withHint<T>(reading: Promise<T>, hint: () => Promise<string | undefined>): Promise<T> {
  try {
    return await reading;
  } catch (cause) {
    const text = cause instanceof NotFoundError && (await hint());
    throw text ? new NotFoundError(`${reasonOf(cause)}; ${text}`, { path: cause.path, cause }) : cause;
  }
}
