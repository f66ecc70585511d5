"""The suites, in the order that they run. A new one is a module and a line here."""

from racing.suites import imports, latency, memory, memtier, ordered, pauses, zset

SUITES = {
    "ordered": ordered.SUITE,
    "zset": zset.SUITE,
    "latency": latency.SUITE,
    "memory": memory.SUITE,
    "pauses": pauses.SUITE,
    "import": imports.SUITE,
    "memtier": memtier.SUITE,
}
