"""The suites, in the order that they run. A new one is a module and a line here."""

from racing.suites import (cache, collections, expiry, imports, latency, log, memory, memtier,
                           ordered, pauses, replication, scripts, sets, sums, tls, zset)

SUITES = {
    "ordered": ordered.SUITE,
    "zset": zset.SUITE,
    "collections": collections.SUITE,
    "scripts": scripts.SUITE,
    "sums": sums.SUITE,
    "cache": cache.SUITE,
    "tls": tls.SUITE,
    "latency": latency.SUITE,
    "expiry": expiry.SUITE,
    "memory": memory.SUITE,
    "sets": sets.SUITE,
    "pauses": pauses.SUITE,
    "log": log.SUITE,
    "replication": replication.SUITE,
    "import": imports.SUITE,
    "memtier": memtier.SUITE,
}
