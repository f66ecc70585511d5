# One non-recursive build. Each folder lists its own files in a local.mk.

AM_CPPFLAGS = -I$(srcdir) -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	$(LIBEVENT_CFLAGS) $(XXHASH_CFLAGS) $(LUA_CFLAGS) $(LIBMD_CFLAGS) $(HIREDIS_CFLAGS) \
	$(OPENSSL_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wformat=2 $(WERROR) $(SANITIZE)

bin_PROGRAMS =
noinst_PROGRAMS =
noinst_LIBRARIES =
check_PROGRAMS =
check_LIBRARIES =
TESTS =
EXTRA_DIST = README.md CONTRIBUTING.md NEWS docs scripts .clang-format .clang-tidy .flake8

include base/local.mk
include protocol/local.mk
include trees/local.mk
include server/local.mk
include client/local.mk
include bench/local.mk
include bench/trees/local.mk
include packaging/local.mk
include tests/local.mk
