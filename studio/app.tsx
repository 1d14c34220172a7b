import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { pathOf, useAddress } from "./address.js";
import { type About, MAX_PULSES, type Names } from "./calls.js";
import { Chart } from "./chart/chart.js";
import { pinsIn } from "./chart/pins.js";
import { StudioContext } from "./context.js";
import { Entry } from "./entry/entry.js";
import { Banner, Header } from "./header.js";
import { Sidebar } from "./names/sidebar.js";
import { Notice } from "./notice.js";
import type { Source } from "./source.js";
import { useTheme } from "./theme.js";
import { usePoll } from "./use-poll.js";
import { count, explain } from "./wording.js";

const EVERY_MS = { link: 250, pulses: 500, names: 1000 };

export function App({ source, about }: { source: Source; about: About }): JSX.Element {
  const [address, go] = useAddress();
  const [theme, toggleTheme] = useTheme();
  const [state, setState] = useState(source.state);
  const [inSight, setInSight] = useState<readonly string[]>([]);
  const { target } = address;
  const isConnected = state === "connected";

  useEffect(() => {
    const timer = setInterval(() => setState(source.state), EVERY_MS.link);
    return () => clearInterval(timer);
  }, [source]);
  useEffect(() => {
    document.title = target ? `${pathOf(target)} · reem studio` : "reem studio";
  }, [target]);

  const names = usePoll<Names | undefined>({
    subject: "names",
    everyMs: EVERY_MS.names,
    ask: isConnected ? async (last) => (await source.ask("names", { known: last?.version })) ?? last : undefined,
  });

  const followed = [...(target ? [target] : []), ...pinsIn(address).map((pin) => pin.target)].map(({ name }) => name);
  const watched = [...new Set([...followed, ...inSight])].slice(0, MAX_PULSES);
  const taken = usePoll({
    subject: "pulses",
    details: JSON.stringify(watched),
    everyMs: EVERY_MS.pulses,
    ask: isConnected ? () => source.ask("pulses", { names: watched }) : undefined,
  });
  const pulses = useMemo(() => new Map(taken.value?.map((pulse) => [pulse.name, pulse])), [taken.value]);

  return (
    <StudioContext.Provider value={{ source, about, isConnected, theme, pulses, address, go }}>
      <Header state={state} onToggleTheme={toggleTheme} />
      <Banner state={state} />
      <div class="panes" data-stale={!isConnected}>
        <Sidebar names={names.value} onSight={setInSight} />
        <main>
          {target ? <Entry key={target.name} target={target} /> : <Welcome about={about} {...names} />}
          {address.pins.length > 0 && <Chart />}
        </main>
      </div>
    </StudioContext.Provider>
  );
}

function Welcome(props: { about: About; value?: Names | undefined; error?: Error | undefined }): JSX.Element {
  const { about, value, error } = props;
  if (error) return <Notice title="The names cannot be listed">{explain(error)}</Notice>;
  if (!value) return <Notice title="Looking for names…" />;
  if (value.names.length === 0) {
    return (
      <Notice title="This server is empty">
        Nothing is stored on {about.server}
        {about.prefix && ` under the prefix ${about.prefix}`}. Names appear here as soon as a program writes them. If
        you expected some, check <code>--url</code> and <code>--prefix</code>.
      </Notice>
    );
  }
  return (
    <Notice title={`Choose one of ${count(value.names.length, "name")}`}>
      <kbd>/</kbd> searches. The arrow keys move in a tree, <kbd>Enter</kbd> chooses, and <kbd>P</kbd> pins a number to
      the chart.
    </Notice>
  );
}
