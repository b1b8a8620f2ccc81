// The server's side of MTProto 2.0, after core.telegram.org/mtproto: the intermediate transport, the key exchange,
// and encrypted messages.
import {
  constants,
  createHash,
  generateKeyPairSync,
  getDiffieHellman,
  privateDecrypt,
  randomBytes,
} from "node:crypto";
import type { Socket } from "node:net";
import { unzipSync } from "node:zlib";
import { Long } from "@mtcute/core";
import { createAesIgeForMessage, generateKeyAndIvFromNonce, parsePublicKey } from "@mtcute/core/utils.js";
import { mtprotoCrypto } from "../../../functions/src/telegram/mtproto/client.ts";
import { encryptForClient } from "./cipher.ts";
import { decodeTl, encodeTl, readerAt } from "./schema.ts";

const [CONTAINER, GZIPPED, RPC_RESULT] = [0x73f1f8dc, 0x3072cfa1, 0xf35c6d01];
const digest = (name: string, ...parts: Uint8Array[]) =>
  parts.reduce((sum, part) => sum.update(part), createHash(name)).digest();
const lengthOf = (parts: Uint8Array[]) => parts.reduce((sum, part) => sum + part.length, 0);
const word = (value: number) => Buffer.from(Int32Array.of(value).buffer);
const padded = (parts: Uint8Array[], least = 0) =>
  Buffer.concat([...parts, randomBytes(least + (-(lengthOf(parts) + least) & 15))]);

export function newServerKey() {
  for (;;) {
    const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const { fingerprint } = parsePublicKey(
      mtprotoCrypto,
      publicKey.export({ type: "pkcs1", format: "pem" }) as string,
    );
    // mtcute does not find a key whose fingerprint has a leading zero.
    if (!fingerprint.startsWith("0"))
      return {
        privateKey,
        fingerprint,
        base64: publicKey.export({ type: "pkcs1", format: "der" }).toString("base64"),
      };
  }
}

export interface Peer {
  serverKey: ReturnType<typeof newServerKey>;
  /** By their ids, in hex. */
  keys: Map<string, Buffer>;
  /** Is told of each message's key. */
  uses(keyId: string): void;
  answer(call: any, keyId: string): Promise<object>;
}

let messagesSent = 0n;

function messageId() {
  const id = (BigInt(Math.floor(Date.now() / 1000)) << 32n) | (++messagesSent << 2n) | 1n;
  return Buffer.from(BigUint64Array.of(id).buffer);
}

/** Gives the answer to each of a client's three steps in turn. */
function* keyExchange({ serverKey, keys }: Peer): Generator<object | undefined, object, any> {
  const { nonce } = yield undefined;
  const nonces = { nonce, serverNonce: randomBytes(16) };
  const pq = Buffer.from(BigUint64Array.of(1_000_000_007n * 1_000_000_009n).buffer).reverse();
  const second = yield {
    _: "mt_resPQ",
    ...nonces,
    pq,
    serverPublicKeyFingerprints: [Long.fromString(serverKey.fingerprint, true, 16)],
  };

  // RSA_PAD, undone.
  const block = privateDecrypt(
    { key: serverKey.privateKey, padding: constants.RSA_NO_PADDING },
    second.encryptedData,
  );
  const mask = digest("sha256", block.subarray(32));
  const tempKey = block.subarray(0, 32).map((byte, index) => byte ^ mask[index]!);
  const reversed = mtprotoCrypto.createAesIge(tempKey, Buffer.alloc(32)).decrypt(block.subarray(32));
  const { newNonce } = decodeTl(reversed.subarray(0, 192).toReversed());
  const cipher = mtprotoCrypto.createAesIge(
    ...generateKeyAndIvFromNonce(mtprotoCrypto, nonces.serverNonce, newNonce),
  );
  const group = getDiffieHellman("modp14");
  const offer = encodeTl({
    _: "mt_server_DH_inner_data",
    ...nonces,
    g: 2,
    dhPrime: group.getPrime(),
    gA: group.generateKeys(),
    serverTime: Math.floor(Date.now() / 1000),
  });
  const third = yield {
    _: "mt_server_DH_params_ok",
    ...nonces,
    encryptedAnswer: cipher.encrypt(padded([digest("sha1", offer), offer])),
  };

  const key = group.computeSecret(decodeTl(cipher.decrypt(third.encryptedData), 20).gB);
  const keyHash = digest("sha1", key);
  keys.set(keyHash.toString("hex", 12), key);
  return {
    _: "mt_dh_gen_ok",
    ...nonces,
    newNonceHash1: digest("sha1", newNonce, Buffer.of(1), keyHash.subarray(0, 8)).subarray(4),
  };
}

/** The calls in a message, which may be a container of messages, or packed. */
function callsIn(message: Buffer): { id: Buffer; call: any }[] {
  const body = message.subarray(16, 16 + message.readUInt32LE(12));
  const id = message.subarray(0, 8);
  if (body.readUInt32LE() === GZIPPED) return [{ id, call: decodeTl(unzipSync(readerAt(body, 4).bytes())) }];
  if (body.readUInt32LE() !== CONTAINER) return [{ id, call: decodeTl(body) }];
  const found: ReturnType<typeof callsIn> = [];
  for (let rest = body.subarray(8); rest.length > 0; rest = rest.subarray(16 + rest.readUInt32LE(12)))
    found.push(...callsIn(rest));
  return found;
}

export function speakMtproto(socket: Socket, peer: Peer) {
  const write = (...parts: Uint8Array[]) => socket.write(Buffer.concat([word(lengthOf(parts)), ...parts]));
  let exchange: ReturnType<typeof keyExchange>;

  function takePlain(frame: Buffer) {
    const step = decodeTl(frame, 20);
    if (step._ === "mt_req_pq_multi") (exchange = keyExchange(peer)).next();
    const answer = encodeTl(exchange.next(step).value);
    write(Buffer.alloc(8), messageId(), word(answer.length), answer);
  }

  function takeEncrypted(frame: Buffer) {
    const keyId = frame.toString("hex", 0, 8);
    const key = peer.keys.get(keyId);
    if (!key) return void write(word(-404));
    peer.uses(keyId);
    const plain = Buffer.from(
      createAesIgeForMessage(mtprotoCrypto, key, frame.subarray(8, 24), true).decrypt(frame.subarray(24)),
    );
    const reply = (...parts: Uint8Array[]) => {
      const message = padded(
        [plain.subarray(0, 16), messageId(), word(1), word(lengthOf(parts)), ...parts],
        12,
      );
      const messageKey = digest("sha256", key.subarray(96, 128), message).subarray(8, 24);
      write(frame.subarray(0, 8), messageKey, encryptForClient(key, messageKey, message));
    };
    for (const { id, call } of callsIn(plain.subarray(16))) {
      if (call.pingId)
        reply(encodeTl({ _: "mt_pong", msgId: Long.fromBytesLE([...id]), pingId: call.pingId }));
      else if (!call._.startsWith("mt_"))
        void peer.answer(call, keyId).then((result) => reply(word(RPC_RESULT), id, encodeTl(result)));
    }
  }

  // The first four bytes name the transport.
  let [unread, skip] = [Buffer.alloc(0), 4];
  socket.on("data", (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= skip + 4 && unread.length >= skip + 4 + unread.readUInt32LE(skip)) {
      const end = skip + 4 + unread.readUInt32LE(skip);
      const frame = unread.subarray(skip + 4, end);
      [unread, skip] = [unread.subarray(end), 0];
      (frame.readBigUInt64LE() === 0n ? takePlain : takeEncrypted)(frame);
    }
  });
}
