import { expectSuccess, type Reply, request } from "../http.ts";
import { type Attempt, DestinationGone } from "../sender.ts";

// The calls of Discord's webhook API, after its reference: resources/webhook, and topics/rate-limits.

const HOPELESS = [400, 413];
const UNKNOWN_WEBHOOK = 10_015;
const NO_MENTIONS = { allowed_mentions: { parse: [] } };

export interface Author {
  username: string;
  avatar_url: string | undefined;
}

export class DiscordWebhook {
  readonly #url: string;
  readonly #attempt: Attempt;

  constructor(url: string, attempt: Attempt) {
    // The address that Discord gives out names no version, and then means v6, whose waits are in milliseconds.
    this.#url = url.replace(/\/api(\/v\d+)?\/webhooks\//, "/api/v10/webhooks/");
    this.#attempt = attempt;
  }

  /** Gives the post's id. */
  async post(content: string, author: Author): Promise<string> {
    const reply = await this.#call("POST", null, { content, ...author, ...NO_MENTIONS });
    return typeof reply?.fields.id === "string" ? reply.fields.id : "";
  }

  /** False when the post is no longer there. */
  async edit(id: string, content: string): Promise<boolean> {
    return (await this.#call("PATCH", id, { content, ...NO_MENTIONS })) !== null;
  }

  async delete(id: string): Promise<void> {
    await this.#call("DELETE", id);
  }

  async #call(method: string, id: string | null, body?: object): Promise<Reply | null> {
    const url = new URL(this.#url);
    if (id === null) url.searchParams.set("wait", "true");
    else url.pathname = `${url.pathname.replace(/\/+$/, "")}/messages/${encodeURIComponent(id)}`;
    const agent = { "User-Agent": `DiscordBot (${this.#attempt.runtime.settings.publicBaseUrl}, 1.0)` };
    const reply = await request(this.#attempt, method, url, body && JSON.stringify(body), agent);
    const { status, fields } = reply;
    if (status === 404 && id !== null && fields.code !== UNKNOWN_WEBHOOK) return null;
    if (status === 404 || status === 401)
      throw new DestinationGone(
        `Discord answered ${status}: this webhook no longer exists. Make a new one, and give this destination its address.`,
      );
    expectSuccess(reply, HOPELESS);
    return reply;
  }
}
