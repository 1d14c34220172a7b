import { BRANDED, large, OPENAPI, PLAIN } from "../generator/contracts.js";
import { buildRelease1, installOpenapiTypescript } from "../generator/peers.js";
import { UserProject } from "../generator/user-project.js";
import { type Bench, type Comparison, type Figure, race, repeat } from "../measure.js";

const PEAK_RSS = new URL("../peak-rss.js", import.meta.url).href;
const ROUNDS = 25;
/** Each waits seconds between saves. */
const WATCH_ROUNDS = 13;

/** What any program pays to have the schema. */
const LOAD = ["--import", "tsx", "schema.ts"];
const REPORT_AT_EXIT = `import { peakMiB } from ${JSON.stringify(PEAK_RSS)};
process.on("exit", () => console.log(JSON.stringify([performance.now(), peakMiB()])));`;
const LOADING = "loading the schema";
const RELEASE = "release 0.1.0";

function row(work: string, against: string, ours: Figure, theirs: Figure, target?: number): Comparison {
  return { work, against, unit: "ms", ours, theirs, target };
}

async function commands(url: string): Promise<Comparison[]> {
  using plain = new UserProject(PLAIN);
  using branded = new UserProject(BRANDED);
  using settled = new UserProject(PLAIN);
  plain.write("api.json", OPENAPI);
  settled.node(settled.reem, "generate");
  const value = JSON.stringify({ x: 1, y: 2, theta: 3 });
  settled.write("schema.ts", `${PLAIN}\nexport const generatorPose = key(Pose);`);
  const times = await race(
    {
      loading: plain.timedAfterEdit(LOAD, /^$/),
      generate: plain.timedAfterEdit([plain.reem, "generate"], /wrote/),
      openapi: plain.timed([await installOpenapiTypescript(), "api.json"], /Entry9/),
      loadingBranded: branded.timedAfterEdit(LOAD, /^$/),
      branded: branded.timedAfterEdit([branded.reem, "generate"], /wrote/),
      loadingAgain: settled.timed(LOAD, /^$/),
      breaking: settled.timed([settled.reem, "breaking", "--against", "generated/contract.json"], /generatorPose/),
      set: settled.timed([settled.reem, "set", "generatorPose", value, "--url", url], /^/),
      get: settled.timed([settled.reem, "get", "generatorPose", "--url", url], /theta/),
    },
    1,
    ROUNDS,
  );
  settled.node(settled.reem, "del", "generatorPose", "--url", url);
  return [
    row("Generate 10 entries", LOADING, times.generate, times.loading, 3),
    row("Generate 10 entries", "openapi-typescript", times.generate, times.openapi, 1),
    row("The same with brands and codecs", LOADING, times.branded, times.loadingBranded, 4),
    row("reem breaking", LOADING, times.breaking, times.loadingAgain, 2),
    row("reem get, with a contract", LOADING, times.get, times.loadingAgain, 1.5),
    row("reem set, with a contract", LOADING, times.set, times.loadingAgain, 1.5),
  ];
}

async function watching(): Promise<Comparison[]> {
  using unwatched = new UserProject(PLAIN);
  using plain = new UserProject(PLAIN);
  using branded = new UserProject(BRANDED);
  await using watcher = plain.watch();
  await using brandedWatcher = branded.watch();
  const loading = unwatched.timedAfterEdit(LOAD, /^$/);
  const times = await race(
    { loading, save: watcher.save, mistake: watcher.mistake, branded: brandedWatcher.save },
    1,
    WATCH_ROUNDS,
  );
  return [
    row("Watch, from a save to the output", LOADING, times.save, times.loading, 1),
    row("Watch, from a save to the error", LOADING, times.mistake, times.loading, 1),
    row("Watch, to the output with brands and codecs", LOADING, times.branded, times.loading, 1),
  ];
}

/** The release takes so long that warming up would change nothing. */
async function largeContract(): Promise<Comparison[]> {
  const measure = (schema: string, built?: string): [ms: number, mib: number] => {
    using project = new UserProject(schema, built);
    project.write("report.js", REPORT_AT_EXIT);
    const printed = project.node("--import", "./report.js", project.reem, "generate");
    if (!printed.includes("wrote")) throw new Error(`generate printed ${printed}`);
    return JSON.parse(printed.slice(printed.lastIndexOf("[")));
  };
  const release = await buildRelease1();
  const pair = async (work: string, schema: string): Promise<Comparison[]> => {
    const edited = (): string => `${schema}\n// ${Date.now()}`;
    const rounds = await repeat(async () => ({ ours: measure(edited()), theirs: measure(edited(), release) }));
    const rowOf = (name: string, figure: 0 | 1): Comparison =>
      row(
        name,
        RELEASE,
        rounds.map(({ ours }) => ours[figure]),
        rounds.map(({ theirs }) => theirs[figure]),
        0.5,
      );
    return [rowOf(work, 0), { ...rowOf("Its peak memory", 1), unit: "MiB" }];
  };
  return [
    ...(await pair("Generate 500 keys", large(500))),
    ...(await pair("The same with a brand", `${large(500)}\nexport const id = key(z.string().brand<"Id">());`)),
  ];
}

export async function generator({ json }: Bench): Promise<Comparison[]> {
  return [...(await commands(json.url)), ...(await watching()), ...(await largeContract())];
}
