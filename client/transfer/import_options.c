#include "client/transfer/import_options.h"

#include <getopt.h>

#include "client/program.h"

static const char help[] =
    "Usage: ordis-cli import [OPTION]... FILE\n"
    "  or:  ordis-cli import [OPTION]... redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]\n"
    "Load CSV, TSV or the JSON Lines of export (FILE may be - for standard input), or copy\n"
    "the keys of a running Redis or Ordis. Keys of the same name are replaced. Each database\n"
    "keeps its number, unless one is picked: that goes into the database of -n, or into 0.\n"
    "A file is checked to its end first: if it has a bad row, nothing is written.\n"
    "ORDIS_SOURCE_AUTH may hold the password of the Redis.\n"
    "\n"
    "Any file:\n"
    "  --dry-run             check the file and show its first records; write nothing\n"
    "  --skip-bad            import the good rows even if there are bad ones\n"
    "  --format NAME         csv (for TSV too) or jsonl\n"
    "  --encoding NAME       any that iconv -l lists\n"
    "  --from-database N     only this database of an export\n"
    "\n"
    "Columns, by name or by number from 1:\n"
    "  --key COLUMN          the keys\n"
    "  --value COLUMN        their values\n"
    "  --keys-only           give every key an empty value\n"
    "  --zset KEY            add the rows to this sorted set instead\n"
    "  --member COLUMN       its members\n"
    "  --score COLUMN        their scores\n"
    "\n"
    "Tables, where detection needs help:\n"
    "  --header, --no-header\n"
    "                        whether the first full row names the columns\n"
    "  --skip N              ignore the first N lines\n"
    "  --delimiter CHAR      one character, or tab\n"
    "  --decimal MARK        point or comma, in scores\n"
    "  --no-quotes           a double quote is a character like any other\n"
    "  --keep-spaces         keep spaces around unquoted fields\n"
    "  --unguard             drop the apostrophe that export --csv puts before a formula\n"
    "\n" ENDPOINT_HELP DATABASE_HELP;

enum {
    HELP = 256,
    /* For any file: */
    DRY_RUN,
    SKIP_BAD,
    FORMAT,
    ENCODING,
    FROM_DATABASE,
    /* For tables: */
    KEY,
    VALUE,
    KEYS_ONLY,
    ZSET,
    MEMBER,
    SCORE,
    DECIMAL,
    HEADER,
    NO_HEADER,
    SKIP,
    DELIMITER,
    NO_QUOTES,
    KEEP_SPACES,
    UNGUARD,
};

static const struct option flags[] = {
    {"help", no_argument, NULL, HELP},
    {"dry-run", no_argument, NULL, DRY_RUN},
    {"skip-bad", no_argument, NULL, SKIP_BAD},
    {"format", required_argument, NULL, FORMAT},
    {"encoding", required_argument, NULL, ENCODING},
    {"from-database", required_argument, NULL, FROM_DATABASE},
    {"key", required_argument, NULL, KEY},
    {"value", required_argument, NULL, VALUE},
    {"keys-only", no_argument, NULL, KEYS_ONLY},
    {"zset", required_argument, NULL, ZSET},
    {"member", required_argument, NULL, MEMBER},
    {"score", required_argument, NULL, SCORE},
    {"decimal", required_argument, NULL, DECIMAL},
    {"header", no_argument, NULL, HEADER},
    {"no-header", no_argument, NULL, NO_HEADER},
    {"skip", required_argument, NULL, SKIP},
    {"delimiter", required_argument, NULL, DELIMITER},
    {"no-quotes", no_argument, NULL, NO_QUOTES},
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

static void read_table_flag(struct table_options *t, int flag, const char *value)
{
    static const char *const marks[] = {"point", "comma", NULL};

    if (flag == KEY || flag == MEMBER)
        t->key_column = value;
    else if (flag == VALUE || flag == SCORE)
        t->value_column = value;
    else if (flag == ZSET)
        t->zset = value;
    else if (flag == DECIMAL)
        t->decimal = flag_choice("--decimal", value, marks) ? DECIMAL_COMMA : DECIMAL_POINT;
    else if (flag == HEADER || flag == NO_HEADER)
        t->header = flag == HEADER ? HEADER_YES : HEADER_NO;
    else if (flag == SKIP)
        t->dialect.skip = flag_count("--skip", value, 0, INT64_MAX);
    else if (flag == DELIMITER)
        t->dialect.delimiter = read_delimiter(value);
    t->keys_only |= flag == KEYS_ONLY;
    t->unguard |= flag == UNGUARD;
    t->dialect.no_quotes |= flag == NO_QUOTES;
    t->dialect.keep_spaces |= flag == KEEP_SPACES;
}

static void read_file_flag(struct import_options *o, int flag, const char *value)
{
    static const char *const formats[] = {"csv", "jsonl", NULL};

    if (flag == FORMAT)
        o->format = flag_choice("--format", value, formats) ? FORMAT_JSONL : FORMAT_CSV;
    else if (flag == ENCODING)
        o->encoding = value;
    else if (flag == FROM_DATABASE)
        o->from_database = (int)flag_count("--from-database", value, 0, INT32_MAX);
    o->dry_run |= flag == DRY_RUN;
    o->skip_bad |= flag == SKIP_BAD;
}

void import_options_init(struct import_options *o, struct endpoint *server, int argc, char *argv[])
{
    *o = (struct import_options){.from_database = -1};
    const char *set_flag = NULL, *string_flag = NULL;
    optind = 0;
    for (int flag, i;
         (flag = getopt_long(argc, argv, ":" ENDPOINT_FLAGS DATABASE_FLAG, flags, &i)) != -1;) {
        if (flag == HELP) {
            flag_answer(help);
        } else if (endpoint_flag(server, flag, optarg)) {
            continue;
        } else if (flag >= KEY) {
            read_table_flag(&o->table, flag, optarg);
            o->file_flag = o->table_flag = flags[i].name;
        } else if (flag > HELP) {
            read_file_flag(o, flag, optarg);
            o->file_flag = flags[i].name;
        } else {
            flag_refuse(flag, argv);
        }
        if (flag == KEY || flag == VALUE || flag == KEYS_ONLY)
            string_flag = flags[i].name;
        if (flag == MEMBER || flag == SCORE || flag == DECIMAL)
            set_flag = flags[i].name;
    }
    if (argc - optind != 1)
        die_usage("import takes one file or URL; see ordis-cli import --help");
    o->source = argv[optind];
    if (set_flag && !o->table.zset)
        die_usage("--%s needs --zset KEY", set_flag);
    if (string_flag && o->table.zset)
        die_usage("--%s is for strings; --zset takes --member and --score", string_flag);
    if (o->table.keys_only && o->table.value_column)
        die_usage("give --keys-only or --value, not both");
}
