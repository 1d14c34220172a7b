import type { JSX } from "preact";
import { useState } from "preact/hooks";

interface Props {
  readonly label: string;
  readonly value: number | undefined;
  /** What stands for no value. */
  readonly placeholder?: string;
  /** With this, it takes an index from 0 to here. */
  readonly max?: number;
  onValue(value: number | undefined): void;
}

/** It shows what is being typed until it loses the focus, though the page around it is drawn at every frame. */
export function NumberField({ label, value, placeholder, max, onValue }: Props): JSX.Element {
  const [typed, setTyped] = useState<string>();
  const onInput = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    const number = currentTarget.valueAsNumber;
    setTyped(currentTarget.value);
    if (Number.isNaN(number)) onValue(undefined);
    else onValue(max === undefined ? number : Math.max(Math.min(Math.floor(number), max), 0));
  };
  return (
    <label>
      {label}
      <input
        type="number"
        {...(max === undefined ? { step: "any" } : { min: 0, max })}
        value={typed ?? value ?? ""}
        placeholder={placeholder}
        onInput={onInput}
        onBlur={() => setTyped(undefined)}
      />
    </label>
  );
}
