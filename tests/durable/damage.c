/* A small log, cut at every byte and with every byte spoilt, is loaded, checked and repaired. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "server/codec/effects.h"
#include "server/log/file.h"
#include "server/log/log.h"
#include "server/log/salvage.h"
#include "server/system/files.h"
#include "tests/trees/unit.h"

/* Frame i sets the keys "a<i>" and "b<i>". The first two are the snapshot. */
enum { FRAMES = 5, SNAPSHOT = 2, ALL = (1 << FRAMES) - 1, REFUSED = -1 };

static struct heap heap;
static char folder[] = "/tmp/ordis-XXXXXX", repaired[] = "/tmp/ordis-XXXXXX";
static struct buffer sound = {.heap = &heap};
static size_t starts[FRAMES + 1];

/* A test of what is read has no use for the thousands of syncs. */
int __wrap_fdatasync(int fd);
int __wrap_fsync(int fd);

int __wrap_fdatasync(int fd)
{
    return fcntl(fd, F_GETFD) < 0 ? -1 : 0;
}

int __wrap_fsync(int fd)
{
    return __wrap_fdatasync(fd);
}

static void append(struct log_file *file, enum frame_kind kind, int i, struct slice value)
{
    struct buffer effects = {.heap = &heap};
    for (int letter = 'a'; letter <= 'b'; letter++) {
        const char key[] = {(char)letter, (char)('0' + i)};
        effect_encode(
            &effects,
            &(struct effect){.kind = EFFECT_SET, .key = {key, 2}, .bytes = value, .deadline = 0});
    }
    const struct frame frame = frame_of(kind, buffer_slice(&effects));
    require(log_file_append(file, &frame));
    buffer_fini(&effects);
}

static int make_log(void **state)
{
    (void)state;
    struct log_file file;
    require(mkdtemp(folder) && mkdtemp(repaired));
    const struct log_paths paths = log_paths_in(folder);
    require(log_file_create(&file, paths.log));
    for (int i = 0; i < FRAMES; i++) {
        starts[i] = file.size;
        if (i == SNAPSHOT)
            require(log_file_complete(&file));
        /* The last has a sound frame of this very log in its values. */
        buffer_truncate(&sound, 0);
        require(file_read(paths.log, &sound, SIZE_MAX));
        append(&file, i < SNAPSHOT ? FRAME_SNAPSHOT : FRAME_CHANGES, i,
               i == FRAMES - 1 ? slice_skip(buffer_slice(&sound), starts[i - 1]) : SLICE("v"));
    }
    starts[FRAMES] = file.size;
    buffer_truncate(&sound, 0);
    return close(file.fd) || !file_read(paths.log, &sound, SIZE_MAX);
}

static int remove_log(void **state)
{
    (void)state;
    buffer_fini(&sound);
    unlink(log_paths_in(repaired).log);
    return unlink(log_paths_in(folder).log) || rmdir(folder) || rmdir(repaired);
}

static void put(struct slice bytes)
{
    const int fd = open(log_paths_in(folder).log, O_WRONLY);
    require(file_write_at(fd, 0, SLICE(""), bytes) && ftruncate(fd, (off_t)bytes.len) == 0);
    close(fd);
}

static void expect_file(struct slice bytes)
{
    struct buffer now = {.heap = &heap};
    require(file_read(log_paths_in(folder).log, &now, SIZE_MAX));
    require(slice_equal(buffer_slice(&now), bytes));
    buffer_fini(&now);
}

/* A bit for each frame that loading finds in the folder, or REFUSED. */
static int load(const char *from, struct fault *fault)
{
    struct settings settings;
    settings_init(&settings);
    snprintf(settings.dir, sizeof settings.dir, "%s", from);
    struct env env;
    struct store store;
    const struct tree_options options = {.kind = settings.tree};
    require(env_init(&env, &settings) && store_init(&store, 1, &options, &env.clock, &env.work));
    struct keyspace *ks = dataset_database(store.dataset, 0);
    struct log *log = log_open(&env, &store, fault);
    require(log);
    int frames = log_load(log, INT64_MAX, fault) ? 0 : REFUSED;
    for (int i = 0; frames != REFUSED && i < FRAMES; i++) {
        const char a[] = {'a', (char)('0' + i)}, b[] = {'b', a[1]};
        const bool found = keyspace_find(ks, (struct slice){a, 2});
        require(found == (keyspace_find(ks, (struct slice){b, 2}) != NULL));
        frames |= found ? 1 << i : 0;
    }
    log_free(log);
    store_fini(&store);
    env_fini(&env);
    return frames;
}

static int frame_at(size_t offset)
{
    int i = -1;
    while (i < FRAMES && starts[i + 1] <= offset)
        i++;
    return i;
}

static void expect_kept(struct slice tail)
{
    struct fault path;
    fault_set(&path, "%s.cut-1", log_paths_in(folder).log);
    struct buffer kept = {.heap = &heap};
    if (file_read(path.text, &kept, SIZE_MAX))
        require(slice_equal(buffer_slice(&kept), tail) && unlink(path.text) == 0);
    else
        for (size_t i = 0; i < tail.len; i++)
            require(tail.ptr[i] == 0);
    buffer_fini(&kept);
}

static void expect_torn(struct slice bytes, int frames)
{
    struct fault fault;
    put(bytes);
    require(log_salvage(folder, NULL, &fault));
    expect_file(bytes);
    assert_int_equal(load(folder, &fault), (1 << frames) - 1);
    expect_file(slice_take(bytes, starts[frames]));
    expect_kept(slice_skip(bytes, starts[frames]));
}

/* `frame` is the first that is bad, or -1 for the header. */
static void expect_damaged(struct slice bytes, int frame, int salvaged)
{
    struct fault fault, place;
    put(bytes);
    assert_int_equal(load(folder, &fault), REFUSED);
    fault_set(&place, frame < 0 ? "%s, at offset " : "%s, at offset %zu:", log_paths_in(folder).log,
              frame < 0 ? 0 : starts[frame]);
    require(strstr(fault.text, place.text) && strstr(fault.text, "--repair"));
    require(!log_salvage(folder, NULL, &fault));

    unlink(log_paths_in(repaired).log);
    require(log_salvage(folder, repaired, &fault));
    assert_int_equal(load(repaired, &fault), salvaged);
    expect_file(bytes);
}

static void cut_at_every_byte(void **state)
{
    (void)state;
    for (size_t size = 0; size <= starts[FRAMES]; size++) {
        const int whole = frame_at(size);
        if (whole >= SNAPSHOT)
            expect_torn(slice_take(buffer_slice(&sound), size), whole);
        else
            expect_damaged(slice_take(buffer_slice(&sound), size), whole,
                           whole < 0 ? 0 : (1 << whole) - 1);
    }
}

/* A file can grow before its bytes reach the disk. */
static void zeros_from_every_byte_of_the_changes_on(void **state)
{
    (void)state;
    char bytes[1024];
    for (size_t at = starts[SNAPSHOT]; at <= starts[FRAMES]; at++) {
        memcpy(memset(bytes, 0, sizeof bytes), sound.data, at);
        const size_t intact =
            slice_common((struct slice){bytes, sizeof bytes}, buffer_slice(&sound));
        expect_torn((struct slice){bytes, sizeof bytes}, frame_at(intact));
    }
}

static void a_bit_flipped_in_every_byte(void **state)
{
    (void)state;
    for (size_t at = 0; at < starts[FRAMES]; at++) {
        const int frame = frame_at(at);
        unsigned char *byte = (unsigned char *)sound.data + at;
        *byte ^= 1U << at % 8;
        if (frame == FRAMES - 1)
            expect_torn(buffer_slice(&sound), frame);
        else
            expect_damaged(buffer_slice(&sound), frame, frame < 0 ? ALL : ALL & ~(1 << frame));
        *byte ^= 1U << at % 8;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cut_at_every_byte),
        cmocka_unit_test(zeros_from_every_byte_of_the_changes_on),
        cmocka_unit_test(a_bit_flipped_in_every_byte),
    };
    setvbuf(stdout, NULL, _IOLBF, 0); /* the server writes there too */
    return cmocka_run_group_tests(tests, make_log, remove_log);
}
