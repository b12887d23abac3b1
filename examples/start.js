// The Node start of docs/grpc.md, which says how to run it. Usage: start.js HOST:PORT

const { promisify } = require("node:util");
const grpc = require("@grpc/grpc-js");
const { loadSync } = require("@grpc/proto-loader");

const api = loadSync("proto/lull/v1/cache.proto", { longs: String, defaults: true });
const { Cache } = grpc.loadPackageDefinition(api).lull.v1;
const cache = new Cache(process.argv[2], grpc.credentials.createInsecure());
const get = promisify(cache.get).bind(cache);
const set = promisify(cache.set).bind(cache);

async function main() {
  const key = Buffer.from("greeting");
  await set({ key, value: Buffer.from("hello"), ttlMs: 60_000 });
  const got = await get({ key });
  console.log(got.value.toString());

  for (const text of ["first", "second"]) {
    const value = Buffer.from(text);
    const reply = await set({ key, value, ifVersion: got.version, keepTtl: true });
    console.log(text, "stored:", reply.stored);
  }
}

main().finally(() => cache.close());
