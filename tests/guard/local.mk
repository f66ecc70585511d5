EXTRA_DIST += tests/guard/rig.c tests/guard/rig.h
