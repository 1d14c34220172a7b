const KEY = "reem-studio.token";

export function tokenInAddress(): string {
  return new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
}

/** Tells the other tabs of a token that works. */
export function shareToken(token: string): void {
  const channel = new BroadcastChannel(KEY);
  channel.postMessage(token);
  channel.close();
}

/** When the studio is started again, its old tabs go on with the new token, and keep their selection and pins. */
export function followNewTokens(): void {
  const first = tokenInAddress();
  addEventListener("hashchange", () => tokenInAddress() !== first && location.reload());
  new BroadcastChannel(KEY).onmessage = ({ data }) => {
    const address = new URLSearchParams(location.hash.slice(1));
    address.set("token", String(data));
    if (data !== first) location.replace(`#${address}`);
  };
}
