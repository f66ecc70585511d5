// npm install redis && node ranks.mjs 6379
import { createClient } from "redis";

const db = await createClient({ url: `redis://127.0.0.1:${process.argv[2] ?? 6379}` }).connect();
await db.mSet({ pear: "3", apple: "5", fig: "8" });

console.log(`fig is number ${await db.sendCommand(["RANK", "fig"])}`);
console.log(`the last is ${(await db.sendCommand(["NTH", "-1"]))[0]}`);
const page = await db.sendCommand(["RANGE", "[a", "(g"]);
for (let i = 0; i < page.length; i += 2) console.log(`${page[i]} = ${page[i + 1]}`);
await db.close();
