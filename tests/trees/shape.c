#include "tests/trees/shape.h"

#include "tests/trees/unit.h"

static struct heap heap;

struct slice shape_key(uint64_t number)
{
    static char key[sizeof number];
    store_be64(key, number);
    return (struct slice){key, sizeof key};
}

void shape_insert(struct tree *t, uint64_t number)
{
    require(tree_put(t, shape_key(number), (struct tree_value){SLICE(""), 0}) == TREE_ADDED);
}

void shape_delete(struct tree *t, uint64_t number)
{
    require(tree_delete(t, shape_key(number)));
}

static struct node *make_node(struct tree *t)
{
    const struct slice key = shape_key(2 * t->size++ + 1);
    struct node *n = tree_alloc(t, sizeof *n + key.len);
    require(n);
    *n = (struct node){.key_len = (uint32_t)key.len};
    memcpy(n->bytes, key.ptr, key.len);
    return n;
}

static char next_symbol(const char **text)
{
    *text += strspn(*text, " ]");
    require(**text);
    return *(*text)++;
}

static struct node *parse(struct tree *t, const char **text)
{
    const char first = next_symbol(text);
    if (first == '-')
        return NULL;
    struct node *left = first == '[' ? parse(t, text) : NULL;
    const int symbol = first == '[' ? next_symbol(text) : first;
    struct node *n = make_node(t);
    struct node *right = first == '[' ? parse(t, text) : NULL;
    adopt(n, LEFT, left);
    adopt(n, RIGHT, right);
    recount(n);
    const int height = 1 + (rank_of(left) > rank_of(right) ? rank_of(left) : rank_of(right));
    n->balance = (uint8_t)(symbol == '.' ? height : symbol > '9' ? symbol == 'B' : symbol - '0');
    return n;
}

/* Turns the ranks under n into the one-bit tree's differences. */
static void encode_bits(struct node *n, int parent_rank)
{
    if (!n)
        return;
    encode_bits(n->child[LEFT], rank_of(n));
    encode_bits(n->child[RIGHT], rank_of(n));
    n->balance = (uint8_t)(parent_rank - rank_of(n) - 1);
}

struct binary *shape_new(const char *kind, unsigned lookahead, const char *text)
{
    const struct tree_options options = {
        .kind = tree_kind_named(kind),
        .heap = &heap,
        .lookahead = lookahead,
        .rebuild = TREE_REBUILD_OFF,
    };
    require(options.kind);
    struct binary *b = (struct binary *)tree_new(&options);
    require(b);
    b->root = parse(&b->tree, &text);
    b->memo = b->tree.size;
    if (b->root && strcmp(kind, "ravl-one-bit") == 0) {
        b->memo = b->root->balance;
        encode_bits(b->root, rank_of(b->root) + 1);
    }
    return b;
}

void shape_free(struct binary *b)
{
    tree_free(&b->tree);
}

/* Reads the balance from the words that a drawing would show. */
static char symbol_of(const struct binary *b, const struct node *n)
{
    struct tree_sketch sketch;
    rule_of(b)->describe(b, n, &sketch);
    const struct slice note = slice_of(sketch.note);
    if (slice_starts_with(note, SLICE("rank ")))
        return (char)('0' + strtol(sketch.note + strlen("rank "), NULL, 10));
    return (char)(slice_is(note, "red") ? 'r' : slice_is(note, "black") ? 'B' : '.');
}

static char *print(const struct binary *b, const struct node *n, char *to)
{
    if (!n)
        return stpcpy(to, "-");
    const char middle[] = {' ', symbol_of(b, n), ' ', 0}, leaf[] = {middle[1], 0};
    if (is_leaf(n))
        return stpcpy(to, leaf);
    to = stpcpy(print(b, n->child[LEFT], stpcpy(to, "[")), middle);
    return stpcpy(print(b, n->child[RIGHT], to), "]");
}

const char *shape_text(const struct binary *b)
{
    static char text[SHAPE_TEXT_MAX];
    require(b->tree.size < SHAPE_TEXT_MAX / 8);
    print(b, b->root, text);
    return text;
}

const char *shape_mirror(const char *text)
{
    static char mirrored[SHAPE_TEXT_MAX];
    char *to = mirrored;
    for (size_t i = strlen(text); i-- > 0;)
        *to++ = (char)(text[i] == '[' ? ']' : text[i] == ']' ? '[' : text[i]);
    *to = 0;
    return mirrored;
}

static char *print_avl(int rank, double evenness, struct random *r, char *to)
{
    if (rank <= 0)
        return stpcpy(to, rank == 0 ? "." : "-");
    const bool uneven = !r || random_unit(r) >= evenness, left_short = r && random_below(r, 2);
    to = print_avl(rank - 1 - (uneven && left_short), evenness, r, stpcpy(to, "["));
    to = print_avl(rank - 1 - (uneven && !left_short), evenness, r, stpcpy(to, " . "));
    return stpcpy(to, "]");
}

const char *shape_avl(int rank, double evenness, struct random *r)
{
    static char text[SHAPE_TEXT_MAX];
    require(rank <= (r ? 16 : 23));
    print_avl(rank, evenness, r, text);
    return text;
}
