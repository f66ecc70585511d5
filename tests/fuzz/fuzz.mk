# libFuzzer needs all the code built by clang, so it gets a build of its own. `run` calls this.
# A target is NAME.c, with any other parts in NAME/.

CLANG = clang
OPTIMIZE = -O1
packages := libevent_core libxxhash lua5.1 lua5.1-cjson lua5.1-bitop libmd openssl
flags := -std=c11 -g $(OPTIMIZE) -Wall -Wextra -Werror -I$(top) -D_GNU_SOURCE \
	-DPACKAGE_VERSION='"fuzz"' -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all \
	$(shell pkg-config --cflags $(packages))
libraries := $(shell pkg-config --libs $(packages)) -lpthread -lm

objects_in = $(patsubst $(top)/%.c,objects/%.o,$(wildcard $(1:%=$(top)/%.c)))
product := $(filter-out %/main.o,$(call objects_in, \
	base/* protocol/* trees/* trees/*/* server/* server/*/* tests/guard/rig))

commands.fuzzer: libraries += -Wl,--wrap=clock_gettime

.SECONDARY:
.SECONDEXPANSION:
%.fuzzer: $$(call objects_in,tests/fuzz/$$* tests/fuzz/$$*/*) product.a
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $^ $(libraries)

product.a: $(product)
	rm -f $@
	$(AR) qcs $@ $^

objects/%.o: $(top)/%.c
	mkdir -p $(@D)
	$(CLANG) $(flags) -MMD -MP -c -o $@ $<

-include $(wildcard objects/*/*.d objects/*/*/*.d objects/*/*/*/*.d)
