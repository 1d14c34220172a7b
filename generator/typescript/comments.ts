import type { Model } from "../../runtime/values/model/model.js";
import { remarksOfModel } from "../remarks.js";
import { docs } from "./syntax.js";

/** The doc comment of a value or its node: the description, its unit, and `@deprecated`. */
export function docsOf(model: Model, instead?: string): string[] {
  const { description, deprecated, unit } = remarksOfModel(model);
  const text = instead ?? description ?? "";
  // What follows a tag is taken for part of it.
  const [prose, tags] = splitAtTags(text);
  const lines = [
    unit ? prose : text,
    unit && `Unit: ${unit.replace(/\s+/g, " ").replaceAll("@", "\\@")}`,
    unit && tags,
    deprecated && !/^@deprecated\b/m.test(text) && "@deprecated",
  ];
  return docs(lines.filter(Boolean).join("\n"));
}

/** For one member that several options of a union have. Unless they agree, no option's tags hold for all. */
export function sharedDescription(variants: readonly Model[]): string {
  const texts = [...new Set(variants.map((variant) => remarksOfModel(variant).description ?? ""))];
  const shown = texts.length === 1 ? texts : [...new Set(texts.map((text) => splitAtTags(text)[0]))].filter(Boolean);
  return shown.length > 1 ? ["One of these, by the union's option:", ...shown].join("\n- ") : (shown[0] ?? "");
}

function splitAtTags(text: string): [prose: string, tags: string] {
  const at = /^@\w|$(?!\n)/m.exec(text)?.index ?? text.length;
  return [text.slice(0, at).trimEnd(), text.slice(at)];
}
