check_PROGRAMS += tests/durable/faulty-server
tests_durable_faulty_server_SOURCES = server/main.c tests/durable/faulty.c
tests_durable_faulty_server_LDADD = $(SERVER_LIBS)
tests_durable_faulty_server_LDFLAGS = -Wl,--wrap=pread64,--wrap=pwritev64,--wrap=ftruncate64 \
	-Wl,--wrap=rename,--wrap=fdatasync,--wrap=fsync

check_PROGRAMS += tests/durable/troubled-server
tests_durable_troubled_server_SOURCES = server/main.c tests/durable/troubled.c
tests_durable_troubled_server_LDADD = $(SERVER_LIBS)
tests_durable_troubled_server_LDFLAGS = -Wl,--wrap=clock_gettime,--wrap=getaddrinfo \
	-Wl,--wrap=pwritev64,--wrap=fallocate64

durable_tests = \
	tests/durable/damage.test \
	tests/durable/link.test \
	tests/durable/stream.test
check_PROGRAMS += $(durable_tests)

tests_durable_damage_test_SOURCES = tests/durable/damage.c
tests_durable_damage_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_durable_damage_test_LDFLAGS = -Wl,--wrap=fdatasync,--wrap=fsync
tests_durable_link_test_SOURCES = tests/durable/link.c
tests_durable_link_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_durable_stream_test_SOURCES = tests/durable/keys.h tests/durable/stream.c
tests_durable_stream_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)

durable_scripts = \
	tests/durable/test_addresses.py \
	tests/durable/test_clocks.py \
	tests/durable/test_costs_of_effects.py \
	tests/durable/test_databases.py \
	tests/durable/test_faults.py \
	tests/durable/test_folders.py \
	tests/durable/test_format.py \
	tests/durable/test_group_faults.py \
	tests/durable/test_handing_over.py \
	tests/durable/test_health.py \
	tests/durable/test_info.py \
	tests/durable/test_kills.py \
	tests/durable/test_lost_folders.py \
	tests/durable/test_messages.py \
	tests/durable/test_replicas.py \
	tests/durable/test_restarts.py \
	tests/durable/test_roles.py \
	tests/durable/test_sentinel.py \
	tests/durable/test_switchover.py \
	tests/durable/test_tails.py \
	tests/durable/test_undoing.py \
	tests/durable/test_upgrades.py

TESTS += $(durable_tests) $(durable_scripts)
EXTRA_DIST += \
	$(durable_scripts) \
	tests/durable/application.py \
	tests/durable/conftest.py \
	tests/durable/disk.py \
	tests/durable/gate.py \
	tests/durable/group.py \
	tests/durable/nodes.py \
	tests/durable/relay.py \
	tests/durable/released.py \
	tests/durable/support.py \
	tests/durable/trouble.py \
	tests/durable/version-1/ordis.log \
	tests/durable/version-1/role.conf \
	tests/durable/version-2-collections/ordis.log \
	tests/durable/version-2/ordis.log \
	tests/durable/version-2/role.conf
