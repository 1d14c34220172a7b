import type { Model } from "../../runtime/values/model/model.js";
import { remarksOfModel } from "../remarks.js";
import { docs } from "./syntax.js";

/** The doc comment of a value or its node: the description, its unit, and `@deprecated`. */
export function docsOf(model: Model, description: string | undefined): string[] {
  const { deprecated, unit } = remarksOfModel(model);
  const text = description ?? "";
  // What follows a tag is taken for part of it.
  const tagsAt = /^@\w|$(?!\n)/m.exec(text)?.index ?? text.length;
  const lines = [
    unit ? text.slice(0, tagsAt).trimEnd() : text,
    unit && `Unit: ${unit.replace(/\s+/g, " ").replaceAll("@", "\\@")}`,
    unit && text.slice(tagsAt),
    deprecated && !/^@deprecated\b/m.test(text) && "@deprecated",
  ];
  return docs(lines.filter(Boolean).join("\n"));
}
