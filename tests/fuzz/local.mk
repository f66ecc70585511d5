TESTS += tests/fuzz/test_briefly.py
EXTRA_DIST += \
	tests/fuzz/test_briefly.py \
	tests/fuzz/commands \
	tests/fuzz/commands.c \
	tests/fuzz/config.c \
	tests/fuzz/fuzz.h \
	tests/fuzz/fuzz.mk \
	tests/fuzz/log.c \
	tests/fuzz/misuse.c \
	tests/fuzz/resp.c \
	tests/fuzz/rules.c \
	tests/fuzz/run \
	tests/fuzz/seeds

clean-local:
	rm -rf fuzz
