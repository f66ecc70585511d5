tree_bench_libs = libtrees.a libbase.a -lm
EXTRA_DIST += bench/trees/plot.py

noinst_PROGRAMS += bench/trees/timing
bench_trees_timing_SOURCES = bench/trees/numbered.h bench/trees/timing.c
bench_trees_timing_LDADD = $(tree_bench_libs)

noinst_PROGRAMS += bench/trees/table1
bench_trees_table1_SOURCES = bench/trees/numbered.h bench/trees/table1.c
bench_trees_table1_LDADD = $(tree_bench_libs)

noinst_PROGRAMS += bench/trees/writes
bench_trees_writes_SOURCES = bench/trees/numbered.h bench/trees/writes.c
bench_trees_writes_LDADD = $(tree_bench_libs)
