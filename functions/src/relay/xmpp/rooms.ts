import { LRUCache } from "lru-cache";
import { MINUTE } from "../../time.ts";
import type { DestinationOf } from "../destinations.ts";
import type { Network } from "../network.ts";
import { createClient } from "./connection.ts";
import { Room } from "./room.ts";

/** Keeps a warm instance in its rooms, so that people do not see it join and leave for every file. */
export class XmppRooms {
  readonly #network: Network;
  readonly #idle = new LRUCache<string, Room>({
    max: 50,
    ttl: 30 * MINUTE,
    ttlAutopurge: true,
    // A room that is deleted from here is being taken out for use.
    dispose(room, _id, reason) {
      if (reason !== "delete") room.close();
    },
  });

  constructor(network: Network) {
    this.#network = network;
  }

  /** Does `work` in the destination's room. */
  async visit(
    destination: DestinationOf<"xmpp">,
    signal: AbortSignal,
    work: (room: Room) => Promise<void>,
  ): Promise<void> {
    // A destination that has been changed needs a connection of its own.
    const { id, service, jid, password, room: address, nick, roomPassword } = destination;
    const key = JSON.stringify([id, service, jid, password, address, nick, roomPassword]);
    const kept = await this.#takeKept(key);
    const room = kept ?? new Room(await createClient(destination, this.#network), destination);
    const close = (): void => room.close();
    signal.addEventListener("abort", close);
    try {
      signal.throwIfAborted();
      if (!kept) await room.join();
      await work(room);
      this.#idle.set(key, room);
    } catch (error) {
      close();
      throw error;
    } finally {
      signal.removeEventListener("abort", close);
    }
  }

  close(): void {
    for (const room of this.#idle.values()) room.close();
    this.#idle.clear();
  }

  /** An instance without CPU answers no pings, so a kept connection may be dead without having closed. */
  async #takeKept(id: string): Promise<Room | null> {
    const room = this.#idle.get(id);
    this.#idle.delete(id);
    if (room && (await room.isAlive())) return room;
    room?.close();
    return null;
  }
}
