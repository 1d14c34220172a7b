import { ConnectionError } from "../../values/errors.js";

/** What a URL or a node says of how and as whom to connect. */
export interface Stated {
  tls?: boolean;
  /** Whether the server's certificate is checked. */
  verifies?: boolean;
  username?: string;
  password?: string;
  db?: number;
  family?: number;
}

export const SUBJECTS: Readonly<Record<keyof Stated, string>> = {
  tls: "whether to use TLS",
  verifies: "whether to check the certificate",
  username: "the user",
  password: "the password",
  db: "the database",
  family: "the IP version",
};

// Names are matched in lower case and without punctuation, as each client library has its own spelling.

/** Another client's timeouts, pools and the like. They change nothing about who is reached, or how safely. */
const TUNING = /timeout|keepalive|interval|retr(y|ies)|backoff|pool|idle|lifetime|buffer|readsize|nodelay|^max/;

/** What is neither honoured nor tuning is refused if it matches here, with this way out, and is otherwise harmless. */
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [/sentinel|master|servicename/, "connect with { sentinels: [...], name }, and give logins in the `redis` option"],
  [
    /tls|ssl|cert|^ca(file|path|data)?$|^(key|keyfile|pfx|sni)$|verif|secure|unauthorized|servername|cipher|encrypt|scheme/,
    "use rediss://, and give certificates and other TLS settings in the option `redis.tls`",
  ],
  [
    /pass(w|phrase)|pwd|user|login|^auth|auth$|token|secret|credential|apikey|accesskey|^iam/,
    "write redis://user:password@host",
  ],
  [/cluster|nodes|natmap/, "connect with { cluster: [...] }"],
  [/readonly|readfrom|replica|slave|^role$|^route|scalereads/, "to use a replica, connect to its own address"],
  [/prefix|namespace/, "use the `prefix` option"],
  [/^db|database|^select|^index$/, "write redis://host:port/2"],
  [
    /host|addr|^(port|ip|server|network|transport)s?$|path|socket|unix|proxy|endpoint/,
    "write redis://host:port or unix:///path",
  ],
];

/** Switches of the kind above that are off here anyway. */
const OFF_ANYWAY = /^(cluster|readonly|replica|slave|route)/;

const YES = /^(|1|true|yes|on)$/i;
const NO = /^(0|false|no|off)$/i;

export function cannotConnect(problem: string): ConnectionError {
  return new ConnectionError(`cannot connect: ${problem}`);
}

/** Takes one statement. A second one must agree. */
export function state<K extends keyof Stated>(stated: Stated, key: K, value: Required<Stated>[K]): void {
  if ((stated[key] ?? value) !== value) throw cannotConnect(`${SUBJECTS[key]} is given twice, in two ways; keep one`);
  stated[key] = value;
}

export function stateDatabase(stated: Stated, text: string): void {
  if (!/^\d*$/.test(text)) throw cannotConnect("the database in the URL must be a number, as in redis://host:6379/2");
  if (text !== "") state(stated, "db", Number(text));
}

/** Honours or refuses each parameter of a URL, or field of a node, that matters. No error quotes a value. */
export function readParameters(parameters: Iterable<readonly [string, unknown]>, stated: Stated): void {
  let followsPassword = false;
  for (const [name, value] of parameters) {
    if (value === undefined || value === null) continue;
    const key = keyOf(name);
    // After a password with a bare & in it, a name is a part of that password.
    const label = followsPassword || !/^[\w.-]{1,40}$/.test(name) ? "a parameter" : `the parameter "${name}"`;
    followsPassword ||= key.startsWith("pass");
    if (typeof value !== "object" && honour(key, String(value), stated, label)) continue;
    const wayOut = wayOutOf(name, value);
    if (wayOut) throw cannotConnect(`${label} is not supported; ${wayOut}`);
  }
}

/** Whether ignoring it could change how, where or as whom we connect. */
export function matters(name: string, value: unknown): boolean {
  return value !== undefined && value !== null && (/^(pass|family)$/.test(keyOf(name)) || !!wayOutOf(name, value));
}

function keyOf(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, "");
}

function wayOutOf(name: string, value: unknown): string | undefined {
  const key = keyOf(name);
  const text = typeof value === "object" ? "" : String(value);
  if (TUNING.test(key) || (OFF_ANYWAY.test(key) && NO.test(text)) || (key === "role" && text === "master")) return;
  return REFUSED.find(([pattern]) => pattern.test(key))?.[1];
}

function honour(key: string, text: string, stated: Stated, label: string): boolean {
  const isOn = (yes = YES, no = NO): boolean => {
    if (YES.test(text) || yes.test(text)) return true;
    if (NO.test(text) || no.test(text)) return false;
    throw cannotConnect(`${label} must be true or false`);
  };
  if (/^(use|enable)?(tls|ssl)(enabled)?$/.test(key)) {
    state(stated, "tls", isOn());
  } else if (/^(sslcertreqs|verifypeer|(tls)?rejectunauthorized)$/.test(key)) {
    state(stated, "verifies", isOn(/^((cert_)?(required|optional)|2|full|ca)$/i, /^(cert_)?none$/i));
  } else if (/^(tls)?(insecure)?skipverify$|^insecure$/.test(key)) {
    state(stated, "verifies", !isOn());
  } else if (key === "sslcheckhostname") {
    // The name is checked whenever the certificate is.
    return isOn() || stated.verifies === false;
  } else if (key === "user" || key === "username") {
    if (text !== "") state(stated, "username", text);
  } else if (key === "pass" || key === "password") {
    if (text !== "") state(stated, "password", text);
  } else if (key === "db" || key === "database") {
    stateDatabase(stated, text);
  } else if (key === "family") {
    const [, family] = /^(?:ipv)?([046])$/i.exec(text) ?? [];
    if (!family) throw cannotConnect(`${label} must be 4 or 6, or 0 for either`);
    state(stated, "family", Number(family));
  } else {
    return false;
  }
  return true;
}
