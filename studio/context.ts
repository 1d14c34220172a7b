import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Address } from "./address.js";
import type { About, Pulse } from "./calls.js";
import type { Source } from "./source.js";
import type { Theme } from "./theme.js";

/** What every part of the page may use. */
export interface Studio {
  readonly source: Source;
  readonly about: About;
  readonly isConnected: boolean;
  readonly theme: Theme;
  /** Of the names that are in sight, selected or pinned. */
  readonly pulses: ReadonlyMap<string, Pulse>;
  readonly address: Address;
  go(change: Partial<Address>): void;
}

export const StudioContext = createContext<Studio>(undefined as never);

export function useStudio(): Studio {
  return useContext(StudioContext);
}
