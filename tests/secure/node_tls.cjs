// node node_tls.cjs PORT AUTHORITY CERTIFICATE KEY: both libraries, over TLS and as the user ann.
const assert = require("node:assert/strict");
const [port, ...files] = process.argv.slice(2);
const [ca, cert, key] = files.map((file) => require("node:fs").readFileSync(file));

async function main() {
  const url = `rediss://ann:secret@127.0.0.1:${port}`;
  const first = await require("redis").createClient({ url, socket: { ca, cert, key } }).connect();
  const second = new (require("ioredis"))(url, { tls: { ca, cert, key } });
  await first.set("ann:long", "x".repeat(100000));
  assert.equal((await second.get("ann:long")).length, 100000);
  await assert.rejects(second.get("bo:long"), /NOPERM/);
  await Promise.all([first.close(), second.quit()]);
  console.log("done");
}

main();
