import { startReceiver } from "./http.ts";

/** A channel's webhook, after Discord's reference: resources/webhook, the User-Agent's form, and the JSON error codes. */
export async function startDiscord() {
  const server = await startReceiver();
  const channel = new Map<string, any>();
  const state = { token: "token", channel };
  const behave = ({ method, url, body, headers }) => {
    const [, token, messageId] = /^\/api\/v10\/webhooks\/1\/(\w+)(?:\/messages\/(\d+))?/.exec(url) ?? [];
    if (!/^DiscordBot \(\S+, \S+\)/.test(headers["user-agent"])) return [403];
    if (token !== state.token) return [404, { message: "Unknown Webhook", code: 10015 }];
    const id = messageId ?? String(1000 + server.requests.length);
    if (method !== "POST" && !channel.has(id)) return [404, { message: "Unknown Message", code: 10008 }];
    if (method === "DELETE") return channel.delete(id) && [204];
    const { content, username = "" } = body;
    if (
      !content?.trim() ||
      content.length > 2000 ||
      username.length > 80 ||
      /discord|clyde|^(everyone|here)$/i.test(username)
    )
      return [400];
    channel.set(id, { ...channel.get(id), ...body });
    return method === "POST" && !url.includes("wait=true") ? [204] : [200, { id }];
  };
  server.answer = behave;
  return Object.assign(state, {
    server,
    behave,
    /** As Discord's settings give it, with no version. */
    destination: { type: "discord", url: `${server.url}/api/webhooks/1/token` },
    contents: (): string[] => [...channel.values()].map(({ content }) => content),
  });
}
