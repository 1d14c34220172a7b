import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { runProgram } from "../../../../support/servers/run-program.js";

/** Makes a certificate for 127.0.0.1 that signs itself. Returns it, and the arguments that make a server use it. */
export async function makeCertificate(dir: string): Promise<{ ca: Buffer; args: string[] }> {
  const [key, cert] = [join(dir, "key.pem"), join(dir, "cert.pem")];
  await runProgram("openssl", [
    ...["req", "-x509", "-days", "1", "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"],
    ...["-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert],
  ]);
  const args = ["--tls-key-file", key, "--tls-cert-file", cert, "--tls-auth-clients", "no"];
  return { ca: await readFile(cert), args };
}
