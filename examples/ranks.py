"""python3 ranks.py 6379"""

import sys

import redis  # type: ignore[import]

db = redis.Redis("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 6379, decode_responses=True)
db.mset({"pear": 3, "apple": 5, "fig": 8})

print("fig is number", db.execute_command("RANK", "fig"))
print("the last is", db.execute_command("NTH", -1)[0])
page = db.execute_command("RANGE", "[a", "(g")
for key, value in zip(page[::2], page[1::2]):
    print(key, "=", value)
