import type { Target } from "../../runtime/values/path.js";
import { targetIn } from "../address.js";
import type { EntryInfo, Names } from "../calls.js";
import type { TreeItem } from "../tree-keys.js";

/** A line of the tree of names. */
export interface Item extends TreeItem {
  readonly id: string;
  readonly label: string;
  readonly role: "section" | "group" | "name" | "jump";
  /** What choosing it shows. */
  readonly target?: Target;
  /** Set on the line that stands for an entry, and so not on a family's members. */
  readonly entry?: EntryInfo | undefined;
  readonly count?: number;
}

interface Branch {
  readonly id: string;
  readonly label: string;
  readonly entry?: EntryInfo;
  /** Undefined if it is a name itself. */
  readonly members?: readonly string[];
}

export interface Section {
  readonly label: string;
  readonly branches: readonly Branch[];
}

/** A group with more members than this starts closed. */
const FEW = 20;

/** Every entry has its line, with or without a value. Other names are grouped by what they have before a colon. */
export function sectionsOf(
  entries: readonly EntryInfo[],
  { names, owners }: Pick<Names, "names" | "owners">,
): Section[] {
  const members = entries.map((): string[] => []);
  const others = new Map<string, string[]>();
  for (const [i, name] of names.entries()) {
    const start = name.slice(0, name.indexOf(":") + 1);
    const key = start ? `${start}*` : name;
    const group = members[owners[i] as number] ?? others.get(key);
    if (group) group.push(name);
    else others.set(key, [name]);
  }
  const declared = (kind: EntryInfo["kind"]): Branch[] =>
    entries.flatMap((entry, i) => {
      const id = entry.isFamily ? `*family ${entry.name}` : entry.name;
      return entry.kind === kind
        ? { id, label: entry.name, entry, ...(entry.isFamily && { members: members[i] }) }
        : [];
    }) as Branch[];
  const undeclared = [...others].map(([key, group]): Branch => {
    const [only = key] = group;
    return group.length === 1 ? { id: only, label: only } : { id: key, label: key, members: group };
  });
  return [
    { label: "Channels", branches: declared("channel") },
    { label: "Keys", branches: declared("key") },
    { label: entries.length > 0 ? "Not in the contract" : "Names", branches: undeclared },
  ];
}

export interface View {
  readonly search: string;
  readonly selected: string | undefined;
  /** By id, what the user has opened or closed. */
  readonly opened: ReadonlyMap<string, boolean>;
}

/** The lines to show. A search that is a path, and no stored name, gets a line that goes there. */
export function itemsOf(sections: readonly Section[], { search, selected, opened }: View): Item[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (text: string): boolean => words.every((word) => text.toLowerCase().includes(word));
  const nameItem = (name: string, level: number, entry?: EntryInfo): Item => {
    return { id: name, label: name, role: "name", level, target: { name, path: [] }, entry };
  };

  const items = sections.flatMap(({ label, branches }): Item[] => {
    let count = 0;
    const inner = branches.flatMap(({ id, label, entry, members }): Item[] => {
      const isMatch = matches(entry ? `${label} ${entry.exportName} ${entry.doc ?? ""}` : label);
      const found = isMatch ? members : members?.filter(matches);
      if (!isMatch && !found?.length) return [];
      count += found?.length ?? 1;
      if (!found) return [nameItem(label, 2, entry)];
      const isOpen = opened.get(id) ?? (words.length > 0 || found.length <= FEW || found.includes(selected ?? ""));
      const group: Item = { id, label, role: "group", level: 2, entry, count: found.length, isOpen };
      return isOpen ? [group, ...found.map((name) => nameItem(name, 3))] : [group];
    });
    const id = `*section ${label}`;
    const isOpen = opened.get(id) ?? true;
    return inner.length > 0 ? [{ id, label, role: "section", level: 1, count, isOpen }, ...(isOpen ? inner : [])] : [];
  });

  const target = targetIn(search.trim());
  if (!target || items.some(({ id }) => id === search.trim())) return items;
  return [...items, { id: "*jump", label: search.trim(), role: "jump", level: 1, target }];
}
