// node node_clients.cjs LIBRARY PORT: everyday calls, with the library's default settings.
const assert = require("node:assert/strict");
const [library, port] = [process.argv[2], Number(process.argv[3])];
const blob = Buffer.from([0, 255, 13, 10]);

async function nodeRedis() {
  const { createClient, WatchError, RESP_TYPES } = require("redis");
  const db = await createClient({ url: `redis://127.0.0.1:${port}`, name: "app" }).connect();
  const other = await db.duplicate().connect();
  const { name, resp } = await db.clientInfo();
  assert.deepEqual([name, resp], ["app", 3]);
  assert.equal(await db.set("a", blob, { expiration: { type: "EX", value: 1000 } }), "OK");
  assert.deepEqual(await db.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).get("a"), blob);
  assert.deepEqual(await db.multi().incr("n").incrByFloat("n", 0.5).exec(), [1, "1.5"]);
  await db.watch("n");
  await other.del("n");
  await assert.rejects(db.multi().get("n").exec(), WatchError);

  const popped = other.bzPopMin("z", 0);
  await db.zAdd("z", [{ score: 0.1, value: "x" }, { score: Infinity, value: "y" }]);
  assert.deepEqual(await popped, { key: "z", value: "x", score: 0.1 });
  assert.deepEqual(await db.zRangeWithScores("z", 0, -1), [{ value: "y", score: Infinity }]);
  assert.deepEqual(await db.zRankWithScore("z", "y"), { rank: 0, score: Infinity });

  const keys = [];
  for await (const page of db.scanIterator({ COUNT: 1 })) keys.push(...page);
  assert.deepEqual(keys, ["a", "z"]);
  assert.deepEqual(await db.sendCommand(["NTH", "2"]), ["z", null]);
  assert.deepEqual(await db.configGet("databases"), { databases: "1" });
  await Promise.all([db.close(), other.close()]);
}

async function ioredis() {
  const Redis = require("ioredis");
  const db = new Redis(port, "127.0.0.1");
  const other = db.duplicate();
  assert.equal(await db.set("a", blob, "EX", 1000), "OK");
  assert.deepEqual(await db.getBuffer("a"), blob);
  assert.deepEqual(await db.multi().incr("n").get("n").exec(), [[null, 1], [null, "1"]]);
  await db.watch("n");
  await other.del("n");
  assert.equal(await db.multi().get("n").exec(), null);

  const popped = other.bzpopmin("z", 0);
  await db.zadd("z", 0.1, "x", 2, "y");
  assert.deepEqual(await popped, ["z", "x", "0.1"]);
  assert.deepEqual(await db.zrange("z", 0, -1, "WITHSCORES"), ["y", "2"]);
  await assert.rejects(db.get("z"), /WRONGTYPE/);

  assert.deepEqual((await db.scanStream({ count: 1 }).toArray()).flat(), ["a", "z"]);
  await db.client("KILL", "ID", await other.client("ID"));
  assert.deepEqual(await other.call("NTH", 2), ["z", null]); // once it has reconnected
  await Promise.all([db.quit(), other.quit()]);
}

({ redis: nodeRedis, ioredis })[library]().then(() => console.log("done"));
