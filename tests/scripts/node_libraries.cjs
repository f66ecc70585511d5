// node node_libraries.cjs LIBRARY CLIENT PORT: the library's ordinary use, over that client.
const assert = require("node:assert/strict");
const [library, client, port] = [process.argv[2], process.argv[3], Number(process.argv[4])];
const times = (n, work) => Array.from({ length: n }, (_, i) => work(i));

async function connect() {
  if (client === "ioredis") return new (require("ioredis"))(port, "127.0.0.1");
  return require("redis").createClient({ url: `redis://127.0.0.1:${port}` }).connect();
}

async function redlock(dbs) {
  const Redlock = require("redlock");
  const [db] = dbs;
  const [ours, theirs] = dbs.map((each) => new Redlock([each], { retryCount: 0 }));
  const lock = await ours.lock(["a", "b"], 100000);
  await assert.rejects(theirs.lock("b", 100000), { name: "LockError" });
  await lock.extend(900000);
  assert.ok((await db.pttl("a")) > 100000);
  await lock.unlock();
  assert.equal(await db.exists("a", "b"), 0);

  await theirs.lock("a", 100000);
  await assert.rejects(lock.unlock(), { name: "LockError" });
  assert.equal(await db.exists("a"), 1);

  await Promise.all(dbs.map(async (each) => {
    const locks = new Redlock([each], { retryCount: -1, retryDelay: 1, retryJitter: 1 });
    for (let i = 0; i < 25; i++) {
      const held = await locks.lock("counter", 100000);
      await each.set("n", Number(await each.get("n")) + 1);
      await held.unlock();
    }
  }));
  assert.equal(await db.get("n"), "100");
}

// With a limiter to fall back on, each would let 10 through if its script failed.
async function rateLimiter(dbs) {
  const { RateLimiterRedis, RateLimiterMemory } = require("rate-limiter-flexible");
  const rule = { points: 10, duration: 1000 };
  const limiters = dbs.map((storeClient) => new RateLimiterRedis({
    ...rule, storeClient, useRedisPackage: client === "redis",
    insuranceLimiter: new RateLimiterMemory(rule),
  }));
  const tries = await Promise.allSettled(times(60, (i) => limiters[i % 4].consume("ann")));
  const left = tries.filter((t) => t.value).map((t) => t.value.remainingPoints);
  assert.deepEqual(left.sort(), times(10, (i) => i));
  for (const { reason } of tries.filter((t) => t.reason))
    assert.ok(reason.msBeforeNext > 900000 && reason.msBeforeNext <= 1000000);

  const [one, another] = limiters;
  assert.equal((await one.consume("bob", 4)).remainingPoints, 6);
  assert.equal((await another.reward("bob", 3)).remainingPoints, 9);
  assert.equal((await one.get("ann")).consumedPoints, 60);
  assert.equal(await another.delete("ann"), true);
  assert.equal((await one.consume("ann")).isFirstInDuration, true);
}

(async () => {
  const dbs = await Promise.all(times(4, connect));
  await { redlock, "rate-limiter-flexible": rateLimiter }[library](dbs);
  await Promise.all(dbs.map((db) => db.quit()));
  console.log("done");
})();
