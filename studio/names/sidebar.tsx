import type { JSX } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { targetIn } from "../address.js";
import type { Names } from "../calls.js";
import { useStudio } from "../context.js";
import { count } from "../wording.js";
import { type Item, isLeaf, itemsOf, sectionsOf } from "./items.js";
import { NameTree } from "./name-tree.js";

const NONE = { names: [], owners: [] };

interface Props {
  readonly names: Names | undefined;
  onSight(names: readonly string[]): void;
}

export function Sidebar({ names, onSight }: Props): JSX.Element {
  const { about, address, go } = useStudio();
  const [search, setSearch] = useState("");
  const [opened, setOpened] = useState<ReadonlyMap<string, boolean>>(new Map());
  const field = useRef<HTMLInputElement>(null);
  const selected = address.target?.name;
  const sections = useMemo(() => sectionsOf(about.entries, names ?? NONE), [about, names]);
  const items = useMemo(() => itemsOf(sections, { search, selected, opened }), [sections, search, selected, opened]);

  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== "/" || (event.target as Element).matches("input, textarea, select")) return;
      event.preventDefault();
      field.current?.focus();
      field.current?.select();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);

  const choose = ({ role, label }: Item): void => {
    go({ target: targetIn(label) });
    if (role === "jump") setSearch("");
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "Enter" && event.key !== "ArrowDown") return;
    event.preventDefault();
    const best = items.find(({ id }) => id === search.trim()) ?? items.find(isLeaf);
    if (event.key === "Enter" && best) choose(best);
    document.getElementById("names")?.focus();
  };

  return (
    <nav aria-label="Names">
      <input
        ref={field}
        type="search"
        aria-label="Search"
        placeholder="Search, or type a path"
        autocapitalize="off"
        spellcheck={false}
        value={search}
        onInput={({ currentTarget }) => {
          setSearch(currentTarget.value);
          setOpened(new Map());
        }}
        onKeyDown={onKeyDown}
      />
      <NameTree
        search={search}
        items={items}
        onChoose={choose}
        onToggle={({ id, isOpen }) => setOpened(new Map(opened).set(id, !isOpen))}
        onSight={onSight}
      />
      {search && items.length === 0 && <p class="aside">No name matches that, and it is not a path.</p>}
      {!!names?.leftOut && (
        <p class="aside">{count(names.leftOut, "name")} more are not listed. Narrow them down with --prefix.</p>
      )}
    </nav>
  );
}
