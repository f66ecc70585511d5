noinst_PROGRAMS += bench/floor
bench_floor_SOURCES = bench/floor.c
bench_floor_LDADD = $(LIBEVENT_LIBS)

EXTRA_DIST += \
	bench/race \
	bench/racing/__init__.py \
	bench/racing/cli.py \
	bench/racing/fills.py \
	bench/racing/load.py \
	bench/racing/plot.py \
	bench/racing/race.py \
	bench/racing/results.py \
	bench/racing/servers.py \
	bench/racing/suites/__init__.py \
	bench/racing/suites/cache.py \
	bench/racing/suites/collections.py \
	bench/racing/suites/expiry.py \
	bench/racing/suites/imports.py \
	bench/racing/suites/latency.py \
	bench/racing/suites/log.py \
	bench/racing/suites/memory.py \
	bench/racing/suites/memtier.py \
	bench/racing/suites/ordered.py \
	bench/racing/suites/pauses.py \
	bench/racing/suites/replication.py \
	bench/racing/suites/scripts.py \
	bench/racing/suites/sets.py \
	bench/racing/suites/sums.py \
	bench/racing/suites/tls.py \
	bench/racing/suites/zset.py
