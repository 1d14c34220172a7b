import { targetIn } from "../address.js";
import type { EntryInfo, Names } from "../calls.js";
import type { TreeItem } from "../tree-keys.js";

/** A line of the tree of names. */
export interface Item extends TreeItem {
  readonly id: string;
  readonly label: string;
  readonly role: "section" | "group" | "name" | "jump";
  /** Set on the line that stands for an entry, and so not on a family's members. */
  readonly entry?: EntryInfo | undefined;
  readonly count?: number;
}

interface Branch {
  readonly id: string;
  readonly label: string;
  readonly entry?: EntryInfo;
  /** Undefined if it is a name itself. */
  readonly members?: readonly string[] | undefined;
}

export interface Section {
  readonly label: string;
  /** A name that has no entry and no group is only its text, since there may be thousands. */
  readonly branches: readonly (Branch | string)[];
}

/** A group with more members than this starts closed. */
const FEW = 20;

/** Every entry has its line, with or without a value. Other names are grouped by what they have before a colon. */
export function sectionsOf(
  entries: readonly EntryInfo[],
  { names, owners }: Pick<Names, "names" | "owners">,
): Section[] {
  const members = entries.map((): string[] => []);
  const groups = new Map<string, string[]>();
  const undeclared: (Branch | string)[] = [];
  names.forEach((name, i) => {
    const owner = owners[i] as number;
    const start = name.slice(0, name.indexOf(":") + 1);
    const group = owner >= 0 ? members[owner] : groups.get(start);
    if (group) group.push(name);
    else if (!start) undeclared.push(name);
    else undeclared.push({ id: `${start}*`, label: `${start}*`, members: groups.set(start, [name]).get(start) });
  });
  const declared = (kind: EntryInfo["kind"]): Branch[] =>
    entries.flatMap((entry, i) => {
      const id = entry.isFamily ? `*family ${entry.name}` : entry.name;
      return entry.kind === kind
        ? { id, label: entry.name, entry, ...(entry.isFamily && { members: members[i] }) }
        : [];
    }) as Branch[];
  const alone = (branch: Branch | string): Branch | string =>
    typeof branch !== "string" && branch.members?.length === 1 ? (branch.members[0] as string) : branch;
  return [
    { label: "Channels", branches: declared("channel") },
    { label: "Keys", branches: declared("key") },
    { label: entries.length > 0 ? "Not in the contract" : "Names", branches: undeclared.map(alone) },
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

  const items: Item[] = [];
  for (const { label, branches } of sections) {
    const lines: Item[] = [];
    let count = 0;
    const addName = (name: string, level: number, entry?: EntryInfo): number =>
      lines.push({ id: name, label: name, role: "name", level, entry });
    for (const branch of branches) {
      const { id, label, entry, members }: Branch = typeof branch === "string" ? { id: branch, label: branch } : branch;
      const isMatch = words.length === 0 || matches(entry ? `${label} ${entry.exportName} ${entry.doc ?? ""}` : label);
      const found = isMatch ? members : members?.filter(matches);
      if (!isMatch && !found?.length) continue;
      count += found?.length ?? 1;
      if (found) {
        const isOpen = opened.get(id) ?? (words.length > 0 || found.length <= FEW || found.includes(selected ?? ""));
        lines.push({ id, label, role: "group", level: 2, entry, count: found.length, isOpen });
        if (isOpen) for (const name of found) addName(name, 3);
      } else {
        addName(label, 2, entry);
      }
    }
    const id = `*section ${label}`;
    const isOpen = opened.get(id) ?? true;
    if (lines.length > 0) items.push({ id, label, role: "section", level: 1, count, isOpen });
    if (isOpen) for (const line of lines) items.push(line);
  }

  const path = search.trim();
  if (targetIn(path) && !items.some(({ id }) => id === path))
    items.push({ id: "*jump", label: path, role: "jump", level: 1 });
  return items;
}

/** Whether choosing it shows a value. Its label is then a string path. */
export function isLeaf({ isOpen }: Item): boolean {
  return isOpen === undefined;
}
