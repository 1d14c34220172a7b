export interface TreeItem {
  readonly level: number;
  /** Undefined for an item that has no parts. */
  readonly isOpen?: boolean | undefined;
}

export interface TreeActions {
  move(index: number): void;
  toggle(index: number): void;
  choose(index: number): void;
}

const PAGE = 10;

/** The usual keys of a tree, whose cursor is at `index`. Moving chooses nothing, since that may fetch a large value. */
export function onTreeKey(event: KeyboardEvent, items: readonly TreeItem[], index: number, actions: TreeActions): void {
  const item = items[index];
  if (!item || event.target !== event.currentTarget || event.altKey || event.ctrlKey || event.metaKey) return;
  const move = (to: number): void => actions.move(Math.max(Math.min(to, items.length - 1), 0));
  const toParent = (): void => {
    const parent = items.findLastIndex(({ level }, i) => i < index && level < item.level);
    if (parent >= 0) move(parent);
  };
  const handlers: Readonly<Record<string, () => void>> = {
    ArrowDown: () => move(index + 1),
    ArrowUp: () => move(index - 1),
    PageDown: () => move(index + PAGE),
    PageUp: () => move(index - PAGE),
    Home: () => move(0),
    End: () => move(Infinity),
    ArrowRight: () => (item.isOpen ? move(index + 1) : item.isOpen === false && actions.toggle(index)),
    ArrowLeft: () => (item.isOpen ? actions.toggle(index) : toParent()),
    Enter: () => actions.choose(index),
    " ": () => actions.choose(index),
  };
  const handler = handlers[event.key];
  if (handler) event.preventDefault();
  handler?.();
}
