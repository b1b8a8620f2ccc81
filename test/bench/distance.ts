import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import type { Deployment } from "../support/deployment.ts";
import { tapStorage } from "../support/storage-tap.ts";

export const DISTANCES = "Firestore 15 ms, Cloud Storage 30 ms and Telegram 120 ms away";

/** Firestore's client speaks gRPC, so its bytes are held up, and not its requests. */
async function delayTcp(target: string, oneWayMs: () => number[]) {
  const [host, port] = target.split(":");
  const carry = (from: Socket, to: Socket, way: number) => {
    const later = (act: () => unknown) => setTimeout(act, oneWayMs()[way]);
    from.on("data", (chunk) => later(() => to.write(chunk)));
    from.on("close", () => later(() => to.destroy())).on("error", () => {});
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port: Number(port), noDelay: true });
    carry(near, far, 0);
    carry(far, near, 1);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => server.close() };
}

/** `env` sends a function's calls the long way. The emulators' own time comes on top of the distance. */
export async function startDistance({ cleanup, telegram }: Deployment) {
  let isFar = false;
  const firestore = await delayTcp(process.env.FIRESTORE_EMULATOR_HOST!, () => (isFar ? [8, 7] : [0, 0]));
  const storage = await tapStorage();
  cleanup.push(firestore.close, () => storage.close());
  return {
    env: { FIRESTORE_EMULATOR_HOST: firestore.host, STORAGE_EMULATOR_HOST: storage.url },
    async during<T>(work: () => Promise<T>) {
      [isFar, storage.latencyMs, telegram.latencyMs] = [true, 30, 120];
      return work().finally(() => ([isFar, storage.latencyMs, telegram.latencyMs] = [false, 0, 0]));
    },
  };
}
