#include "client/transfer/import_options.h"

#include <getopt.h>

#include "base/number.h"
#include "client/program.h"

static const char help[] =
    "Usage: ordis-cli import [OPTION]... FILE\n"
    "  or:  ordis-cli import [OPTION]... redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]\n"
    "Load CSV, TSV or JSON (FILE may be - for standard input), or copy the keys of a running\n"
    "Redis or Ordis. Keys of the same name are replaced. Each database keeps its number,\n"
    "unless one is picked: that goes into the database of -n, or into 0.\n"
    "A file is checked to its end first: if it has a bad row, nothing is written.\n"
    "ORDIS_SOURCE_AUTH may hold the password of the Redis.\n"
    "\n"
    "Any source:\n"
    "  --force               write to the server even if it is not Ordis\n"
    "  --skip-bad            import the rest, even if rows are bad or members too long\n"
    "\n"
    "Any file:\n"
    "  --dry-run             check the file and show its first records; write nothing\n"
    "  --ttl TIME            for keys with no deadline of their own: seconds, or 30m, 12h, 7d\n"
    "  --format NAME         csv (for TSV too) or json (for lines, or an array)\n"
    "  --encoding NAME       any that iconv -l lists\n"
    "  --from-database N     only this database of an export\n"
    "\n"
    "Columns, or the fields of JSON objects. Each is a name, a number from 1, or a template\n"
    "such as 'price:{cents:012}:{sku}', where 012 pads a number to 12 digits, so that it sorts:\n"
    "  --key COLUMN          the keys\n"
    "  --value COLUMN        their values\n"
    "  --keys-only           give every key an empty value\n"
    "  --hash                make every key a hash of its whole row\n"
    "  --zset KEY            add the rows to this sorted set instead\n"
    "  --member COLUMN       its members\n"
    "  --score COLUMN        their scores\n"
    "\n"
    "Tables, where detection needs help:\n"
    "  --header, --no-header\n"
    "                        whether the first full row names the columns\n"
    "  --comments, --no-comments\n"
    "                        whether to skip all lines that start with #, or none\n"
    "  --quotes, --no-quotes\n"
    "                        whether a double quote opens a field, or is like any character\n"
    "  --skip N              ignore the first N lines\n"
    "  --delimiter CHAR      one character, or tab\n"
    "  --decimal MARK        point or comma, in scores and padded numbers\n"
    "  --keep-spaces         keep spaces around unquoted fields\n"
    "  --unguard             drop the apostrophe that export --csv puts before a formula\n"
    "\n" ENDPOINT_HELP DATABASE_HELP;

enum {
    HELP = 256,
    FORCE,
    SKIP_BAD,
    /* For any file: */
    DRY_RUN,
    TTL,
    FORMAT,
    ENCODING,
    FROM_DATABASE,
    /* For rows and objects: */
    KEY,
    VALUE,
    KEYS_ONLY,
    HASH,
    ZSET,
    MEMBER,
    SCORE,
    /* For tables: */
    DECIMAL,
    HEADER,
    NO_HEADER,
    COMMENTS,
    NO_COMMENTS,
    QUOTES,
    NO_QUOTES,
    SKIP,
    DELIMITER,
    KEEP_SPACES,
    UNGUARD,
    FLAGS_END,
};

static const struct option flags[] = {
    {"help", no_argument, NULL, HELP},
    {"force", no_argument, NULL, FORCE},
    {"skip-bad", no_argument, NULL, SKIP_BAD},
    {"dry-run", no_argument, NULL, DRY_RUN},
    {"ttl", required_argument, NULL, TTL},
    {"format", required_argument, NULL, FORMAT},
    {"encoding", required_argument, NULL, ENCODING},
    {"from-database", required_argument, NULL, FROM_DATABASE},
    {"key", required_argument, NULL, KEY},
    {"value", required_argument, NULL, VALUE},
    {"keys-only", no_argument, NULL, KEYS_ONLY},
    {"hash", no_argument, NULL, HASH},
    {"zset", required_argument, NULL, ZSET},
    {"member", required_argument, NULL, MEMBER},
    {"score", required_argument, NULL, SCORE},
    {"decimal", required_argument, NULL, DECIMAL},
    {"header", no_argument, NULL, HEADER},
    {"no-header", no_argument, NULL, NO_HEADER},
    {"comments", no_argument, NULL, COMMENTS},
    {"no-comments", no_argument, NULL, NO_COMMENTS},
    {"quotes", no_argument, NULL, QUOTES},
    {"no-quotes", no_argument, NULL, NO_QUOTES},
    {"skip", required_argument, NULL, SKIP},
    {"delimiter", required_argument, NULL, DELIMITER},
    {"keep-spaces", no_argument, NULL, KEEP_SPACES},
    {"unguard", no_argument, NULL, UNGUARD},
    ENDPOINT_LONG_FLAGS,
    {0},
};

static char read_delimiter(const char *text)
{
    if (slice_is(slice_of(text), "tab") || strcmp(text, "\\t") == 0)
        return '\t';
    if (strlen(text) != 1 || strchr("\"\r\n", *text) || *text & 0x80)
        die_usage("--delimiter takes one ASCII character or tab, not '%s'", text);
    return *text;
}

static int64_t read_lifetime(const char *text)
{
    enum { DAY = 24 * 3600, LONGEST_DAYS = 36500 };
    static const struct {
        const char *name;
        uint64_t seconds;
    } units[] = {{"", 1}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", DAY}};
    const struct slice digits = {text, strspn(text, "0123456789")};
    uint64_t n;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strcmp(text + digits.len, units[i].name) == 0 && number_parse_unsigned(digits, &n) &&
            n > 0 && n <= (uint64_t)LONGEST_DAYS * DAY / units[i].seconds)
            return (int64_t)(n * units[i].seconds * 1000);
    die_usage(
        "--ttl takes whole seconds, or a time such as 30m, 12h or 7d, up to 100 years; not '%s'",
        text);
}

static void read_column_flag(struct table_options *t, int flag, const char *name, const char *value)
{
    const char *const advice = "to join columns, give a template such as '{a}:{b}'";
    if (flag == KEY || flag == MEMBER)
        flag_once(name, &t->key_column, value, advice);
    else if (flag == VALUE || flag == SCORE)
        flag_once(name, &t->value_column, value, advice);
    else if (flag == ZSET)
        flag_once(name, &t->zset, value, "an import fills one set");
    t->keys_only |= flag == KEYS_ONLY;
    t->hash |= flag == HASH;
}

static void read_table_flag(struct table_options *t, int flag, const char *value)
{
    static const char *const marks[] = {"point", "comma", NULL};

    if (flag == DECIMAL)
        t->decimal = flag_choice("--decimal", value, marks) ? DECIMAL_COMMA : DECIMAL_POINT;
    else if (flag == HEADER || flag == NO_HEADER)
        t->header = flag == HEADER ? HEADER_YES : HEADER_NO;
    else if (flag == COMMENTS || flag == NO_COMMENTS)
        t->dialect.comments = flag == COMMENTS ? COMMENTS_YES : COMMENTS_NO;
    else if (flag == QUOTES || flag == NO_QUOTES)
        t->dialect.quotes = flag == QUOTES ? QUOTES_YES : QUOTES_NO;
    else if (flag == SKIP)
        t->dialect.skip = flag_count("--skip", value, 0, INT64_MAX);
    else if (flag == DELIMITER)
        t->dialect.delimiter = read_delimiter(value);
    t->unguard |= flag == UNGUARD;
    t->dialect.keep_spaces |= flag == KEEP_SPACES;
}

static void read_file_flag(struct import_options *o, int flag, const char *value)
{
    static const char *const formats[] = {"csv", "json", "jsonl", NULL};

    if (flag == FORMAT)
        o->format = flag_choice("--format", value, formats) ? FORMAT_JSON : FORMAT_CSV;
    else if (flag == TTL)
        o->lifetime = read_lifetime(value);
    else if (flag == ENCODING)
        o->encoding = value;
    else if (flag == FROM_DATABASE)
        o->from_database = (int)flag_count("--from-database", value, 0, INT32_MAX);
    o->dry_run |= flag == DRY_RUN;
}

static void read_flag(struct import_options *o, int flag, const char *name, const char *value)
{
    if (flag >= DECIMAL)
        read_table_flag(&o->table, flag, value);
    else if (flag >= KEY)
        read_column_flag(&o->table, flag, name, value);
    else if (flag >= DRY_RUN)
        read_file_flag(o, flag, value);
    o->force |= flag == FORCE;
    o->skip_bad |= flag == SKIP_BAD;
    if (flag >= DRY_RUN)
        o->file_flag = name;
    if (flag >= DECIMAL)
        o->table_flag = name;
}

/* The names of those that were given, by flag. */
static void check_together(const struct table_options *t, const char *const given[FLAGS_END])
{
    const bool has_template = (t->key_column && strchr(t->key_column, '{')) ||
                              (t->value_column && strchr(t->value_column, '{'));
    for (int flag = KEY; flag <= DECIMAL; flag++) {
        if (given[flag] && flag < ZSET && t->zset)
            die_usage("--%s is for %s; --zset takes --member and --score", given[flag],
                      flag == HASH ? "hashes" : "strings");
        if (given[flag] && flag > ZSET && !t->zset && !(flag == DECIMAL && has_template))
            die_usage("--%s needs --zset KEY%s", given[flag],
                      flag == DECIMAL ? ", or a template" : "");
    }
    if (t->keys_only + t->hash + (t->value_column != NULL) > 1)
        die_usage("give only one of --value, --keys-only and --hash");
}

void import_options_init(struct import_options *o, struct endpoint *server, int argc, char *argv[])
{
    const char *given[FLAGS_END] = {0};
    *o = (struct import_options){.from_database = -1};
    optind = 0;
    for (int flag, i;
         (flag = getopt_long(argc, argv, ":" ENDPOINT_FLAGS DATABASE_FLAG, flags, &i)) != -1;) {
        if (flag == HELP)
            flag_answer(help);
        if (endpoint_flag(server, flag, optarg))
            continue;
        if (flag < HELP || flag >= FLAGS_END)
            flag_refuse(flag, argv);
        read_flag(o, flag, given[flag] = flags[i].name, optarg);
    }
    if (argc - optind != 1)
        die_usage("import takes one file or URL; see ordis-cli import --help");
    o->source = argv[optind];
    check_together(&o->table, given);
}
